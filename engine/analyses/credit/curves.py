"""Each name's credit curve: from its credit model, else its CDS spreads, else its hazard rate."""

from contextlib import suppress
from dataclasses import replace
from datetime import date
from functools import cached_property

from engine.analyses.book.rate_market import discount_curve
from engine.analyses.credit.model_curves import model_curve
from engine.market import cds
from engine.market.credit import CreditCurve
from engine.market.curves import Curve
from engine.runtime.cache import stage
from engine.scenario import Fault, InputError, Scenario
from engine.scenario.derived import per_scenario
from engine.scenario.faults import FIRST_ROW, shorten
from engine.scenario.parties import Counterparty
from engine.scenario.quotes import CreditSpread
from engine.scenario.scenario import require_readable

USUAL_RECOVERY = 0.4
"""Assumed, with a note, for a name that has spreads but no recovery anywhere."""


@stage
def bootstrap_hazard(
    today: date, quotes: tuple[CreditSpread, ...], recovery: float, discount: Curve, standard: bool
) -> CreditCurve:
    """The credit curve that reprices these CDS quotes, kept in the cache."""
    return cds.bootstrap(today, quotes, recovery, discount, standard)


@per_scenario
def _names_of(
    scenario: Scenario,
) -> tuple[dict[str, Counterparty], dict[str, list[int]], dict[str, int]]:
    """By name: its row of counterparties, the places of its spreads, and its own number."""
    parties = {party.counterparty: party for party in scenario.counterparties}
    rows: dict[str, list[int]] = {}
    for index, quote in enumerate(scenario.credit_spreads):
        rows.setdefault(quote.name, []).append(index)
    return parties, rows, {name: number for number, name in enumerate(parties | rows)}


class CreditCurves:
    """A scenario's names. `discount` stands in for the scenario's own curve."""

    def __init__(self, scenario: Scenario, discount: Curve | None = None) -> None:
        require_readable(scenario, "credit_spreads")
        self.scenario, self._discount = scenario, discount
        self.parties, self._rows, self.numbers = _names_of(scenario)

    @property
    def names(self) -> list[str]:
        """The counterparties, and then the other names that have spreads."""
        return list(self.numbers)

    @cached_property
    def discount(self) -> Curve:
        """The curve on which CDSs are discounted: the one given, or else the scenario's."""
        return self._discount or discount_curve(self.scenario)

    def quotes(self, name: str) -> tuple[CreditSpread, ...]:
        """A name's rows of credit_spreads, of which there may be none."""
        return tuple(self.scenario.credit_spreads[index] for index in self._rows.get(name, ()))

    def par_quotes(self, name: str) -> tuple[CreditSpread, ...]:
        """The name's quotes, with each upfront restated as the par spread of the same curve."""
        today = self.scenario.valuation_date

        def at_par(quote: CreditSpread) -> CreditSpread:
            spread = cds.par_spread(today, quote.tenor, self.bootstrapped(name), self.discount)
            return replace(quote, spread=spread, upfront=None)

        return tuple(q if q.upfront is None else at_par(q) for q in self.quotes(name))

    def on_cds_dates(self, curve: CreditCurve) -> CreditCurve:
        """The curve, with its CDS maturing as the scenario's conventions say."""
        standard = self.scenario.conventions.standard_cds
        return replace(curve, cds=replace(curve.cds, standard=standard))

    def source(self, name: str) -> str | None:
        """The input that gives the curve: credit_model, credit_spreads or hazard_rate."""
        party = self.parties.get(name)
        if party and party.credit_model:
            return "credit_model"
        if name in self._rows:
            return "credit_spreads"
        return "hazard_rate" if party and party.hazard_rate is not None else None

    def quoted_recovery(self, name: str) -> float | None:
        """The recovery in a name's CDS quotes, or else in its row of counterparties, or None."""
        stated = [quote.recovery for quote in self.quotes(name) if quote.recovery is not None]
        party = self.parties.get(name)
        return stated[0] if stated else party.recovery if party else None

    def cds_recovery(self, name: str) -> float:
        """That on which a CDS on the name is priced, which need not be that of the bank's claim."""
        if self.source(name) == "credit_model":
            with suppress(InputError):  # A faulty model is reported where its curve is used.
                return round(1 - model_curve(self.scenario, self.parties[name]).cds_lgd, 12)
        stated = self.quoted_recovery(name)
        return USUAL_RECOVERY if stated is None else stated

    def curve(self, name: str) -> CreditCurve | None:
        """A name's credit curve: from its credit model, its CDS quotes or its flat hazard rate.

        The first that it has is used, and None is returned if it has none. Raises `InputError` for
        spreads that no curve can give.
        """
        party = self.parties.get(name)
        if party and party.credit_model:
            return self.on_cds_dates(model_curve(self.scenario, party))
        if name in self._rows:
            curve = self.bootstrapped(name)
            return replace(curve, recovery=party.recovery) if party else curve
        if party and party.hazard_rate is not None:
            return self.on_cds_dates(CreditCurve.flat(party.hazard_rate, party.recovery))
        return None

    def bootstrapped(self, name: str) -> CreditCurve:
        """The curve from a name's CDS quotes and their recovery, even if it has a model too."""
        quotes, stated = self.quotes(name), self.quoted_recovery(name)
        recovery = USUAL_RECOVERY if stated is None else stated
        today, standard = self.scenario.valuation_date, self.scenario.conventions.standard_cds
        try:
            return bootstrap_hazard(today, quotes, recovery, self.discount, standard)
        except cds.ImpossibleQuoteError as error:
            quote = quotes[error.index]
            values = {
                "tenor": str(quote.tenor),
                "spread": f"{1e4 * quote.spread:.6g}bp",
                "upfront": f"{100 * (quote.upfront or 0):.6g}%",
            }
            fault = Fault(
                file="credit_spreads",
                row=FIRST_ROW + self._rows[name][error.index],
                column=error.column,
                value=values[error.column],
                problem=f"is impossible for {shorten(name)} at {quote.tenor}: {error.reason}",
                remedy="Check this quote, the shorter ones and the recovery, or delete the row.",
            )
            raise InputError([fault]) from None
