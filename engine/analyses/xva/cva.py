"""The price of one party's default on one netting set, step by step."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from engine.analyses.book.account import Account, pricing_settings
from engine.analyses.book.book import Book, NettingSetBook
from engine.analyses.book.credit_factors import CreditFactors
from engine.analyses.book.market import market_of, traded_names
from engine.analyses.credit.curves import CreditCurves
from engine.analyses.exposure.close_out import AS_AGREED, close_out_sets, measure_close_out
from engine.analyses.exposure.room import check_room
from engine.analyses.exposure.valuation_dates import ValuationDates, shared_dates, valuation_dates
from engine.analyses.xva.wrong_way import hazard, links
from engine.analyses.xva.wrong_way.conditional import Dependence, conditional_exposure
from engine.analyses.xva.wrong_way.default_exposure import OURS, THEIRS, DefaultExposure
from engine.analyses.xva.wrong_way.first_default import first_default_probabilities
from engine.market.credit import CreditCurve
from engine.models.intensity import Intensity
from engine.pricing.simulated_market import Jumps
from engine.runtime.arrays import FloatArray
from engine.runtime.cache import Digested, digest
from engine.scenario import Fault, InputError, Scenario
from engine.scenario.assets import DefaultJump
from engine.scenario.derived import per_scenario
from engine.scenario.faults import FIRST_ROW, listing
from engine.scenario.parties import Counterparty
from engine.trades.options import Contagion, CreditSwap


def _protection(netting_sets: Sequence[NettingSetBook]) -> list[CreditSwap]:
    options = (option for each in netting_sets for _, option in each.trade_set.options)
    return [option for option in options if isinstance(option, CreditSwap)]


@dataclass(frozen=True)
class Party:
    """The bank or a counterparty, with its credit curve and its wrong-way model.

    `link_known` is false if a wrong-way model is named without its parameter. `tied_to` has the
    correlation of its default time with that of each reference name that the book trades.
    """

    row: Counterparty | None
    side: int
    credit: CreditCurve | None
    link: links.Link = None
    link_known: bool = True
    jumps: Jumps = ()
    tied_to: tuple[tuple[str, float], ...] = ()

    def key(self, netting_sets: Sequence[NettingSetBook]) -> tuple[object, ...]:
        """What the price of its default on these netting sets depends on, for a digest."""
        traded = {swap.name for swap in _protection(netting_sets)} if self.tied_to else set()
        ties = tuple(tie for tie in self.tied_to if tie[0] in traded)
        name = self.row.counterparty if self.row else None
        return name, self.side, self.credit, self.link, self.link_known, self.jumps, ties

    @property
    def contagion(self) -> dict[str, Contagion]:
        """What its default does to each of those names."""
        if not (self.row and (credit := self.credit)):
            return {}
        own = self.row.counterparty
        return {name: Contagion(credit, rho, name == own) for name, rho in self.tied_to}


def _bad_parameter(scenario: Scenario, row: Counterparty, problem: str, remedy: str) -> InputError:
    fault = Fault(
        file="counterparties",
        row=FIRST_ROW + scenario.counterparties.index(row),
        column="wrong_way_parameter",
        value=f"{row.wrong_way_parameter:g}",
        problem=problem,
        remedy=remedy,
    )
    return InputError([fault])


@per_scenario
def _jump_rows(scenario: Scenario) -> dict[str | None, list[tuple[int, DefaultJump]]]:
    """Each name's rows of default_jumps, with their numbers."""
    rows: dict[str | None, list[tuple[int, DefaultJump]]] = {}
    for row, jump in enumerate(scenario.default_jumps, FIRST_ROW):
        rows.setdefault(jump.counterparty, []).append((row, jump))
    return rows


def _jumps(scenario: Scenario, name: str | None) -> Jumps:
    own = _jump_rows(scenario).get(name, [])
    known = [asset.name for asset in market_of(scenario).assets] if own else []
    for row, jump in own:
        if jump.risk_factor not in known:
            remedy = f"Use {listing(known)}." if known else "Add it to fx or equities."
            problem, value = (
                "is not a foreign currency or an equity that is simulated",
                jump.risk_factor,
            )
            fault = Fault(
                file="default_jumps",
                row=row,
                column="risk_factor",
                value=value,
                problem=problem,
                remedy=remedy,
            )
            raise InputError([fault])
    return tuple((jump.risk_factor, jump.drop) for _, jump in own)


def _tied_to(curves: CreditCurves, name: str | None) -> tuple[tuple[str, float], ...]:
    if not (name and (traded := traded_names(curves.scenario))):
        return ()
    stated = CreditFactors(curves, market_of(curves.scenario)).default_correlations(name)
    return tuple(
        (each, rho) for each in traded if (rho := 1.0 if each == name else stated.get(each))
    )


def _with_intensity(curves: CreditCurves, row: Counterparty, plain: Party) -> Party:
    """Its process is fitted to its own curve. A curve that stands in moves only the shift."""
    if abs(row.wrong_way_parameter or 0.0) > 1:
        remedy = links.parameter_help("intensity")
        raise _bad_parameter(curves.scenario, row, "is out of range for intensity", remedy)
    factors, name = CreditFactors(curves, market_of(curves.scenario)), row.counterparty
    correlations, own = factors.market_correlations(name), curves.curve(name) or plain.credit
    if not (own and any(correlations.values())):
        return replace(plain, link_known=bool(correlations))
    return replace(plain, link=factors.intensity(name, own))


def party(
    curves: CreditCurves, name: str | None, side: int, credit: CreditCurve | None = None
) -> Party:
    """The `Party` of this name. `credit` stands in for its own curve. Raises `InputError`."""
    row, scenario = curves.parties.get(name or ""), curves.scenario
    credit = credit or (curves.curve(row.counterparty) if row else None)
    plain = Party(row, side, credit, jumps=_jumps(scenario, name), tied_to=_tied_to(curves, name))
    if row is None or row.wrong_way_model is None:
        return plain
    model, parameter = row.wrong_way_model, row.wrong_way_parameter
    if model == "intensity":
        return _with_intensity(curves, row, plain)
    if parameter is None and model != "comonotonic":
        return replace(plain, link_known=False)
    try:
        link = links.link(
            model, 1.0 if parameter is None else parameter, scenario.xva.degrees_of_freedom
        )
    except ValueError:
        raise _bad_parameter(
            scenario, row, f"is out of range for {model}", links.parameter_help(model)
        ) from None
    return replace(plain, link=link)


@dataclass(frozen=True)
class Losses:
    """For each step between valuation dates: a party's default probability, and the discounted
    exposure that its default meets with and without its link, by batch. All are NaN where the
    inputs do not allow them. `on_dates` is the mean discounted exposure on the dates themselves.
    """

    dates: ValuationDates
    on_dates: FloatArray
    lgd: float
    probabilities: FloatArray
    given_default: FloatArray
    exposure: FloatArray
    survival_ratio: FloatArray
    """How the other party's being alive changes the exposure."""

    @property
    def weights(self) -> FloatArray:
        """What a unit of exposure given default costs in each step."""
        return self.lgd * self.probabilities * self.survival_ratio

    @property
    def linked(self) -> FloatArray:
        """The expected loss, shaped (steps, batches)."""
        return self.dates.with_error(self.weights[:, None] * self.given_default)

    @property
    def independent(self) -> FloatArray:
        """The same as `linked`, but with default taken to be independent of exposure."""
        return self.dates.with_error(self.lgd * self.probabilities[:, None] * self.exposure)


@dataclass(frozen=True)
class Relationship(Digested):
    """The bank and one counterparty, with all the netting sets between them.

    Its digest covers all that their CVA, DVA and funding costs depend on, and no other name.
    """

    book: Book
    netting_sets: Sequence[NettingSetBook]
    them: Party
    us: Party

    @classmethod
    def of(cls, book: Book, name: str, curves: CreditCurves | None = None) -> "Relationship":
        """The bank's relationship with the counterparty of this name."""
        curves = curves or CreditCurves(book.scenario)
        bank = party(curves, book.scenario.xva.own_name, OURS)
        return cls(book, book.by_counterparty()[name], party(curves, name, THEIRS), bank)

    @cached_property
    def digest(self) -> str:
        account = Account(self.book, self.netting_sets, with_pfe=False, to_own_end=True)
        parties = (who.key(self.netting_sets) for who in (self.them, self.us))
        return digest((account, *parties, pricing_settings(self.book.scenario)))

    @cached_property
    def credit_factors(self) -> CreditFactors:
        return CreditFactors(CreditCurves(self.book.scenario), self.book.simulated.market)

    @cached_property
    def protection(self) -> list[CreditSwap]:
        """The credit default swaps between the two."""
        return _protection(self.netting_sets)

    @cached_property
    def _dates(self) -> dict[str, ValuationDates]:
        """By netting set. Sets that drive a default together need the same dates."""
        own = {
            each.terms.netting_set: valuation_dates(self.book, [each]) for each in self.netting_sets
        }
        if self.book.scenario.xva.wrong_way_driver == "counterparty":
            return dict.fromkeys(own, shared_dates(list(own.values())))
        return own

    def dates(self, netting_set: NettingSetBook) -> ValuationDates:
        """The dates on which one of its netting sets is priced."""
        return self._dates[netting_set.terms.netting_set]

    def default_exposure(
        self, netting_sets: Sequence[NettingSetBook], side: int
    ) -> DefaultExposure:
        """What the party on `side` owes under these netting sets, before any jump."""
        dates, sets = (
            self.dates(netting_sets[0]),
            close_out_sets(self.book, netting_sets, AS_AGREED),
        )
        return DefaultExposure(dates.simulated, sets, side, dates.daily)

    def at_default(self, netting_set: NettingSetBook, who: Party) -> DefaultExposure:
        """What a party owes after the jumps and the contagion that its default brings."""
        plain = self.default_exposure([netting_set], who.side)
        (owed,) = plain.sets
        if jumps := tuple(jump for jump in who.jumps if jump[0] in netting_set.assets):
            owed = replace(owed, jumps=jumps, credit=who.credit)
        if who.tied_to:
            owed = replace(owed, trade_set=owed.trade_set.given_default(who.contagion))
        return plain if owed is plain.sets[0] else replace(plain, sets=(owed,))

    def driver(self, netting_set: NettingSetBook, side: int) -> DefaultExposure:
        """The exposure to which a default is linked when this netting set is priced."""
        together = self.book.scenario.xva.wrong_way_driver == "counterparty"
        return self.default_exposure(self.netting_sets if together else [netting_set], side)

    def dependence(self, netting_set: NettingSetBook, who: Party) -> Dependence | None:
        """How a party's default is linked to its driver, if it is. Raises `InputError`."""
        if who.link is None or who.credit is None or not netting_set.trade_set.last_day:
            return None
        scenario, driver = self.book.scenario, self.driver(netting_set, who.side)
        if isinstance(who.link, Intensity):
            check_room([netting_set], driver.simulated, hazard_rates=1)
        if isinstance(who.link, links.HazardLink) and who.row:
            deviation = hazard.value_deviation(driver)
            if (swing := abs(who.link.b) * deviation) > hazard.MOST_SWING:
                problem = (
                    f"moves ln(hazard rate) by {swing:.3g} for a standard deviation of the value"
                )
                remedy = f"b is for each unit of {scenario.currency}: try {1 / deviation:.0e}."
                raise _bad_parameter(scenario, who.row, problem, remedy)
        return Dependence(driver, who.link, who.credit, scenario.xva.integration)

    def _on_dates(self, owed: DefaultExposure) -> FloatArray:
        quantile = self.book.quantile
        measured = measure_close_out(owed.simulated, owed.sets, quantile)
        return measured.discounted_ee if owed.side == THEIRS else measured.discounted_ene

    def exposure(self, default_exposure: DefaultExposure) -> FloatArray:
        """The discounted exposure in each step, by batch. Steps after its own `steps` count for
        nothing, however far other sets reach.
        """
        ends = self._on_dates(default_exposure)
        met = (
            ends[1:] if self.book.scenario.xva.integration == "end" else (ends[:-1] + ends[1:]) / 2
        )
        return np.asarray(met * (np.arange(len(met))[:, None] < default_exposure.steps))

    def default_probabilities(self, times: FloatArray, side: int, first: bool) -> FloatArray:
        """The probability that one side defaults in each step between `times`.

        With `first`, it must also default before the other side. The result is NaN if a credit
        curve that it needs is missing.
        """
        who, other = (self.them, self.us) if side == THEIRS else (self.us, self.them)
        if who.credit is None or (first and other.credit is None):
            return np.full(len(times) - 1, np.nan)
        if first and other.credit:
            correlation = self.book.scenario.xva.default_correlation
            return first_default_probabilities(times, who.credit, other.credit, correlation)
        return who.credit.default_probabilities(times)

    def losses(self, netting_set: NettingSetBook, side: int, first_to_default: bool) -> Losses:
        """The expected losses on one netting set from one side's default, step by step.

        Under first-to-default, the other party's link counts too: it is likelier to be alive when
        it owes little. That is taken as a ratio, which is exact if only one party is linked.
        """
        who, other = (self.them, self.us) if side == THEIRS else (self.us, self.them)
        default_exposure, jumped = (
            self.default_exposure([netting_set], side),
            self.at_default(netting_set, who),
        )
        dates, exposure = (
            self._dates[netting_set.terms.netting_set],
            self.exposure(default_exposure),
        )
        ratio = np.ones(len(exposure))
        if dependence := self.dependence(netting_set, who):
            given_default = conditional_exposure(jumped, dependence, True)
        else:
            given_default = self.exposure(jumped) if who.jumps or who.tied_to else exposure
            given_default = given_default if who.link_known else exposure * np.nan
        if first_to_default and who.credit and other.credit:
            if dependence := self.dependence(netting_set, other):
                alive, plain = (
                    conditional_exposure(default_exposure, dependence, False),
                    exposure.mean(axis=1),
                )
                np.divide(alive.mean(axis=1), plain, out=ratio, where=plain > 0)
            ratio *= 1.0 if other.link_known else np.nan
        probabilities = self.default_probabilities(dates.times, side, first_to_default)
        on_dates = self._on_dates(default_exposure).mean(axis=1)
        lgd = who.credit.lgd if who.credit else np.nan
        return Losses(dates, on_dates, lgd, probabilities, given_default, exposure, ratio)

    def total(self, side: int, first_to_default: bool | None = None) -> FloatArray:
        """CVA or DVA over all the netting sets, by batch. By default, as the scenario has it."""
        first = (
            self.book.scenario.xva.first_to_default
            if first_to_default is None
            else first_to_default
        )
        each = [
            self.losses(netting_set, side, first).linked.sum(axis=0)
            for netting_set in self.netting_sets
        ]
        return np.asarray(np.sum(each, axis=0))


def unilateral_cva(
    book: Book, netting_sets: Sequence[NettingSetBook], curve: CreditCurve
) -> FloatArray:
    """One counterparty's CVA on this curve, for each batch of paths.

    Its wrong-way model applies, and the bank is taken to be free of default.
    """
    them = party(CreditCurves(book.scenario), netting_sets[0].terms.counterparty, THEIRS, curve)
    return Relationship(book, netting_sets, them, Party(None, OURS, None)).total(THEIRS, False)
