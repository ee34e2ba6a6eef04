"""A row of credit_models as a curve, for the credit analysis and for a counterparty."""

from dataclasses import replace
from datetime import date

import numpy as np

from engine.analyses.credit import bonds, firms
from engine.analyses.credit.fit import (
    GRID,
    Fit,
    ModelError,
    intensity_fit,
    riskless_curve,
    settings_of,
)
from engine.analyses.credit.ratings import migration_of, premia_of
from engine.market import cds
from engine.market.credit import CreditCurve
from engine.market.curves import Curve, flat_curve
from engine.models.migration import Chain
from engine.models.square_root import SquareRootProcess
from engine.runtime.arrays import FloatArray
from engine.runtime.cache import stage
from engine.scenario import Fault, InputError, Scenario
from engine.scenario.credit import STRUCTURAL, Credit, CreditModel
from engine.scenario.faults import FIRST_ROW, closest, listing, shorten
from engine.scenario.parties import Counterparty
from engine.scenario.quotes import CreditSpread
from engine.scenario.rating_names import matching_rating
from engine.scenario.scenario import require_readable


def intensity_process(model: CreditModel, scale: float = 1.0) -> SquareRootProcess:
    """The process of `scale` × the model's hazard rate λ, which is a square-root process too."""
    level, volatility = model.long_run_hazard or 0, model.hazard_volatility or 0
    return SquareRootProcess(model.mean_reversion or 0, scale * level, scale**0.5 * volatility)


def _cir_fit(model: CreditModel, recovery: float, discount: Curve) -> Fit:
    today, lgd = model.hazard_rate or 0.0, 1 - recovery
    curve = CreditCurve.through(GRID, intensity_process(model).bond_price(GRID, today), recovery)
    if model.recovery_timing != "market-value":
        return intensity_fit(curve, discount, model.recovery_timing)
    loss_rate = intensity_process(model, lgd)  # E[exp(−LGD ∫λ)] is not S^LGD.
    return Fit(
        curve, discount, lambda t: discount.discount(t) * loss_rate.bond_price(t, lgd * today)
    )


@stage
def _parametric_fit(model: CreditModel, recovery: float, discount: Curve) -> Fit:
    if model.model in STRUCTURAL:
        return (firms.leland_fit if model.model == "leland" else firms.firm_fit)(model, discount)
    if model.model == "cir":
        return _cir_fit(model, recovery, discount)
    curve = CreditCurve.flat(model.hazard_rate or 0, recovery)
    return intensity_fit(curve, discount, model.recovery_timing)


@stage
def _bond_fit(
    today: date, quotes: bonds.Quotes, recovery: float, discount: Curve, timing: str
) -> Fit:
    return bonds.bond_fit(bonds.price_bonds(today, quotes, discount), recovery, timing)


@stage
def _cds_curve(
    today: date, quotes: tuple[CreditSpread, ...], recovery: float, discount: Curve, standard: bool
) -> CreditCurve:
    try:
        return cds.bootstrap(today, quotes, recovery, discount, standard)
    except cds.ImpossibleQuoteError as error:
        tenor = quotes[error.index].tenor
        problem = f"has a CDS {error.column} at {tenor} that no hazard rate gives: {error.reason}"
        raise ModelError("issuer", problem, "Check credit_spreads and the recovery.") from None


def _absent(column: str, table: str, names: list[str]) -> ModelError:
    other = f", or use {listing(map(shorten, dict.fromkeys(names)))}" if names else ""
    return ModelError(column, f"is not in {table}", f"Add it there{other}.")


def _cds_fit(scenario: Scenario, model: CreditModel, discount: Curve) -> Fit:
    quotes = tuple(quote for quote in scenario.credit_spreads if quote.name == model.issuer)
    if not quotes:
        raise _absent("issuer", "credit_spreads", [quote.name for quote in scenario.credit_spreads])
    parties = (party for party in scenario.counterparties if party.counterparty == model.issuer)
    stated = [model.recovery, *(q.recovery for q in quotes), *(p.recovery for p in parties)]
    recovery = next((each for each in stated if each is not None), Credit().recovery)
    standard = scenario.conventions.standard_cds
    curve = _cds_curve(scenario.valuation_date, quotes, recovery, discount, standard)
    return intensity_fit(curve, discount, model.recovery_timing, last_maturity=curve.times[-1])


@stage
def _rating_defaults(
    generator: FloatArray, ends: FloatArray, premia: FloatArray
) -> tuple[FloatArray, FloatArray]:
    times = np.union1d(GRID.round(9), ends)
    return times, Chain(generator, ends, premia).default_probabilities(times).copy()


def _rating_fit(scenario: Scenario, model: CreditModel, recovery: float, discount: Curve) -> Fit:
    moves, notes = migration_of(scenario), []
    rating = matching_rating(model.rating or "", moves.ratings)
    if rating is None:
        raise _absent("rating", "transitions", list(moves.ratings))
    if rating != model.rating:
        notes.append(f"The matrix's row for {shorten(rating)} is used.")
    if (model.probabilities or ("market" if scenario.rating_spreads else None)) == "market":
        chain = premia_of(scenario).chain
    else:
        chain = Chain.historical(moves.generator)
        notes.append("The probabilities are historical. Market spreads and CVA are usually higher.")
    times, defaults = _rating_defaults(chain.generator, chain.times, chain.premia)
    curve = CreditCurve.through(times, 1 - defaults[:, moves.ratings.index(rating)], recovery)
    return intensity_fit(curve, discount, model.recovery_timing, *notes)


def model_discount(scenario: Scenario, model: CreditModel) -> Curve:
    """A model's riskless curve: flat at its own `rate` if it has one, or else the scenario's."""
    return riskless_curve(scenario) if model.rate is None else flat_curve(model.rate)


def bond_quotes(scenario: Scenario, model: CreditModel) -> bonds.Quotes:
    """The rows of bond_yields for the model's issuer, each with its row number."""
    rows = enumerate(scenario.bond_yields, FIRST_ROW)
    return tuple((row, bond) for row, bond in rows if bond.issuer == model.issuer)


def _fit(scenario: Scenario, model: CreditModel) -> Fit:
    discount = model_discount(scenario, model)
    recovery = settings_of(scenario).recovery if model.recovery is None else model.recovery
    if model.model == "rating":
        return _rating_fit(scenario, model, recovery, discount)
    if model.model == "cds":
        return _cds_fit(scenario, model, discount)
    if model.model != "bonds":
        return _parametric_fit(model, recovery, discount)
    if not (quotes := bond_quotes(scenario, model)):
        raise _absent("issuer", "bond_yields", [bond.issuer for bond in scenario.bond_yields])
    timing = model.recovery_timing or "maturity"
    return _bond_fit(scenario.valuation_date, quotes, recovery, discount, timing)


def fit_model(scenario: Scenario, model: CreditModel) -> Fit:
    """Raises `InputError`. The model need not be a row of the scenario."""
    try:
        return _fit(scenario, model)
    except ModelError as error:
        rows = enumerate(scenario.credit_models, FIRST_ROW)
        value = getattr(model, error.column)
        fault = Fault(
            file="credit_models",
            row=next((row for row, each in rows if each.name == model.name), None),
            column=error.column,
            value=None if value is None else str(value),
            problem=error.problem,
            remedy=error.remedy,
        )
        raise InputError([fault]) from None


def model_notes(scenario: Scenario, party: Counterparty) -> list[str]:
    """The cautions of the counterparty's credit model, if it has one."""
    own = (model for model in scenario.credit_models if model.name == party.credit_model)
    return [note for model in own for note in fit_model(scenario, model).notes]


def model_curve(scenario: Scenario, party: Counterparty) -> CreditCurve:
    """The model's default probabilities, with the counterparty's own recovery for its losses.

    Its CDS keep the recovery that turned the model's prices into those probabilities. A firm's
    model is the exception, since its recovery is not an input to them.
    """
    require_readable(scenario, "credit")
    models = {model.name: model for model in scenario.credit_models}
    if model := models.get(party.credit_model or ""):
        curve = fit_model(scenario, model).curve
        quoted = None if model.model in STRUCTURAL else curve.recovery
        return replace(curve, recovery=party.recovery, cds=replace(curve.cds, recovery=quoted))
    slip = closest(party.credit_model or "", models)
    other = f", use {shorten(slip) if slip else listing(map(shorten, models), most=4)}"
    rows = enumerate(scenario.counterparties, FIRST_ROW)
    fault = Fault(
        file="counterparties",
        row=next((row for row, each in rows if each.counterparty == party.counterparty), None),
        column="credit_model",
        value=party.credit_model,
        problem="is not in credit_models",
        remedy=f"Add it to credit_models{other if models else ''}, or leave it blank.",
    )
    raise InputError([fault])
