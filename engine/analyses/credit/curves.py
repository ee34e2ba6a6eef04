"""Each name's credit curve: from its credit model, else its CDS spreads, else its hazard rate."""

from collections import defaultdict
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
from engine.scenario.faults import FIRST_ROW, shorten
from engine.scenario.quotes import CreditSpread
from engine.scenario.scenario import require_readable

USUAL_RECOVERY = 0.4
"""Assumed, with a note, for a name that has spreads but no recovery anywhere."""


@stage
def bootstrap_hazard(
    today: date, quotes: tuple[CreditSpread, ...], recovery: float, discount: Curve
) -> CreditCurve:
    return cds.bootstrap(today, [(q.tenor, q.spread) for q in quotes], recovery, discount)


class CreditCurves:
    """A scenario's names. `discount` stands in for the scenario's own curve."""

    def __init__(self, scenario: Scenario, discount: Curve | None = None) -> None:
        require_readable(scenario, "credit_spreads")
        self.scenario, self._discount = scenario, discount
        self.parties = {party.counterparty: party for party in scenario.counterparties}
        self._rows: dict[str, list[int]] = defaultdict(list)
        for index, quote in enumerate(scenario.credit_spreads):
            self._rows[quote.name].append(index)
        self.names = list(dict.fromkeys([*self.parties, *self._rows]))

    @cached_property
    def discount(self) -> Curve:
        return self._discount or discount_curve(self.scenario)

    def quotes(self, name: str) -> tuple[CreditSpread, ...]:
        return tuple(self.scenario.credit_spreads[index] for index in self._rows.get(name, ()))

    def source(self, name: str) -> str | None:
        """The input that gives the curve: credit_model, credit_spreads or hazard_rate."""
        party = self.parties.get(name)
        if party and party.credit_model:
            return "credit_model"
        if name in self._rows:
            return "credit_spreads"
        return "hazard_rate" if party and party.hazard_rate is not None else None

    def quoted_recovery(self, name: str) -> float | None:
        """That of the name's quotes, or else of its row of counterparties."""
        stated = [quote.recovery for quote in self.quotes(name) if quote.recovery is not None]
        party = self.parties.get(name)
        return stated[0] if stated else party.recovery if party else None

    def curve(self, name: str) -> CreditCurve | None:
        """None if nothing gives one. Raises `InputError` for spreads that no curve can give."""
        party = self.parties.get(name)
        if party and party.credit_model:
            return model_curve(self.scenario, party)
        if name in self._rows:
            curve = self._bootstrapped(name)
            return replace(curve, recovery=party.recovery) if party else curve
        if party and party.hazard_rate is not None:
            return CreditCurve.flat(party.hazard_rate, party.recovery)
        return None

    def _bootstrapped(self, name: str) -> CreditCurve:
        quotes, stated = self.quotes(name), self.quoted_recovery(name)
        recovery = USUAL_RECOVERY if stated is None else stated
        try:
            return bootstrap_hazard(self.scenario.valuation_date, quotes, recovery, self.discount)
        except cds.ImpossibleSpreadError as error:
            quote, bound = quotes[error.index], f"{1e4 * error.bound:,.1f} bp"
            if quote.spread < error.bound:
                reason = f"after the shorter quotes, less than {bound} needs a negative hazard rate"
            else:
                reason = (
                    f"with {recovery:.0%} recovery, not even certain default gives over {bound}"
                )
            fault = Fault(
                file="credit_spreads",
                row=FIRST_ROW + self._rows[name][error.index],
                column="spread",
                value=f"{1e4 * quote.spread:.6g}bp",
                problem=f"is impossible for {shorten(name)} at {quote.tenor}: {reason}",
                remedy="Check this quote, the shorter ones and the recovery, or delete the row.",
            )
            raise InputError([fault]) from None
