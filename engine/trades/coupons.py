"""From a leg to what it still pays: coupons, caplets, floorlets and exchanges of notional."""

from dataclasses import replace

import numpy as np

from engine.market import dates
from engine.runtime.arrays import FloatArray, IntArray
from engine.trades.contract import Contract, PricingContext, combined
from engine.trades.floating_rates import Projection, project
from engine.trades.flows import Flows, joined, not_fixing_before, payments
from engine.trades.legs import Leg
from engine.trades.options import Caplets, FxLinked

FX_FIXING_LAG = 2
"""The business days by which an exchange rate is fixed before the day that it is for."""


def _fixed_coupons(leg: Leg, flows: Flows) -> Flows:
    flows["known"], flows["rate"] = True, leg.rate
    if leg.compounds:
        flows["amount"] = flows["notional"] * ((1 + leg.rate) ** flows["accrual"] - 1)
    else:
        flows["amount"] = flows["notional"] * flows["rate"] * flows["accrual"]
    return flows


def _delays(leg: Leg, flows: Flows, context: PricingContext) -> FloatArray | float:
    """Today's discount from the end of each rate's period to its payment, taken as certain."""
    if (flows["pay"] == flows["end"]).all():
        return 1.0
    factors = context.discounts(leg.currency, np.array([flows["pay"], np.maximum(flows["end"], 0)]))
    return np.asarray(factors[0] / factors[1])


def _caplets(
    leg: Leg, flows: Flows, rates: Projection, weights: FloatArray, strike: float, side: float
) -> tuple[Caplets, ...]:
    """Options that pay weight × (side × (rate − strike))⁺, on the coupons that have not fixed."""
    live = ~flows["known"] & (rates.slope != 0)
    if not live.any():
        return ()
    ahead, slope = flows[live], rates.slope[live]
    in_arrears = bool(ahead["overnight"][0])
    break_even = rates.growth[live] + (strike - rates.forward[live]) / slope
    caplets = Caplets(
        leg.currency,
        expiry=ahead["start" if in_arrears else "fixing"].copy(),
        start=ahead["start"].copy(),
        pay=ahead["end"][:, None].copy(),
        coupons=break_even[:, None],
        side=side * float(np.sign(slope[0])),
        size=weights[live] * np.abs(slope),
        paid_on=ahead["pay"].copy(),
        in_arrears=in_arrears,
    )
    return (caplets,)


def _floating_coupons(leg: Leg, flows: Flows, context: PricingContext) -> Contract:
    assert leg.floating
    rates, sizes = project(leg, flows, context), flows["notional"] * flows["accrual"]
    weights = sizes * _delays(leg, flows, context)
    flows["at_start"] = weights * rates.slope
    flows["at_end"] = weights * (rates.forward - rates.slope * rates.growth)

    # A coupon's cap is an option that its receiver has sold, and its floor one that it has bought.
    paid = np.zeros(len(flows)) if leg.options_only else flows["rate"].copy()
    options: tuple[Caplets, ...] = ()
    for strike, side in ((leg.floating.cap, 1.0), (leg.floating.floor, -1.0)):
        if strike is not None:
            held = 1.0 if leg.options_only else -side
            paid += held * flows["known"] * np.maximum(side * (flows["rate"] - strike), 0)
            options += _caplets(leg, flows, rates, held * weights, strike, side)
    flows["amount"] = sizes * paid
    if leg.options_only:
        return Contract(flows[flows["known"]], options, rates.estimates)
    flows["rate"] = paid
    return Contract(flows, options, rates.estimates, is_linear=rates.is_linear and not options)


def coupons(leg: Leg, context: PricingContext) -> Contract:
    """The interest that a leg still pays, with the options of its cap and floor."""
    flows = leg.periods(context.serial)
    if leg.floating and len(flows):
        return _floating_coupons(leg, flows, context)
    return Contract(_fixed_coupons(leg, flows), is_linear=True)


def _exchanges(leg: Leg, context: PricingContext) -> Flows:
    """The receiver of the interest lends the notional, and is repaid as it steps down."""
    bounds = leg.schedule.bounds
    amounts = -np.diff(leg.notionals(bounds[:-1]), prepend=0.0, append=0.0)
    wanted = np.where(np.arange(len(bounds)) == 0, leg.initial_exchange, leg.final_exchange)
    wanted &= amounts != 0
    days = leg.schedule.paid(bounds[wanted], 0) - context.serial
    return payments(leg.currency, days, amounts[wanted])


def linked(
    flows: Flows, asset: str, fixed_on: IntArray, value_days: IntArray, context: PricingContext
) -> FxLinked:
    """Flows in units of `asset`, each paid at the rate that is fixed on one day for a later one.

    A fixing that is past is taken at today's spot.
    """
    currency, fixed_on = str(flows["currency"][0]), np.maximum(fixed_on, 0)
    days = np.array([np.maximum(value_days, fixed_on), fixed_on])
    carry = context.discounts(asset, days) / context.discounts(currency, days)
    flows = not_fixing_before(flows, fixed_on, context.discount_curve(currency))
    for field in ("notional", "amount", "at_start", "at_end"):
        flows[field] *= carry[0] / carry[1]
    return FxLinked(currency, asset, flows, fixed_on)


def _resetting(leg: Leg, context: PricingContext) -> Contract:
    """Each period is a loan of its own: lent at its start, and repaid with interest at its end."""
    assert leg.reset
    schedule, reset, today = leg.schedule, leg.reset, context.serial
    unit = replace(leg, notional=reset.notional)
    interest, bounds = coupons(unit, context), schedule.bounds
    periods, days = np.arange(len(bounds) - 1), schedule.paid(bounds, 0) - today
    sizes = unit.notionals(bounds[:-1])
    lent = (days[:-1] > 0) & (leg.initial_exchange | (periods > 0))
    repaid = (days[1:] > 0) & (leg.final_exchange | (periods < periods[-1]))
    loans = payments(leg.currency, days[:-1][lent], -sizes[lent])
    flows = joined([interest.flows, loans, payments(leg.currency, days[1:][repaid], sizes[repaid])])
    period = np.concatenate(
        [periods[len(periods) - len(interest.flows) :], periods[lent], periods[repaid]]
    )
    running = int(np.clip(np.searchsorted(bounds, today, "right") - 1, 0, periods[-1]))
    stated = (period <= running) & reset.first_is_stated
    plain, rate = flows[stated], leg.notional / sizes[running] if sizes[running] else 0.0
    for field in ("notional", "amount", "at_start", "at_end"):
        plain[field] *= rate
    estimates = tuple(replace(each, per_unit=each.per_unit * rate) for each in interest.estimates)

    starts = bounds[period].tolist()
    fixed_on = np.array([dates.shift(s, -FX_FIXING_LAG, schedule.calendar) for s in starts]) - today
    notes = []
    if (period[stated] < running).any() or (fixed_on[~stated] < 0).any():
        notes.append(
            "A reset of the notional has been fixed, and no column gives it: the stated notional "
            "serves the period that has ended, and today's spot any other."
        )
    options: tuple[FxLinked, ...] = ()
    if not stated.all():
        terms = fixed_on[~stated], days[period[~stated]]
        options = (linked(flows[~stated], reset.currency, *terms, context),)
    return Contract(plain, options, estimates, tuple(notes))


def leg_contract(leg: Leg, number: int, context: PricingContext) -> Contract:
    """All that a leg still pays. `number` tells its flows from those of the trade's other legs."""
    if leg.reset:
        contract = _resetting(leg, context)
    elif leg.initial_exchange or leg.final_exchange:
        exchanges = Contract(_exchanges(leg, context), is_linear=True)
        contract = combined([coupons(leg, context), exchanges])
    else:
        contract = coupons(leg, context)
    contract.flows["leg"] = number
    return contract
