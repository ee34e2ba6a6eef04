"""Names whose credit is simulated: their hazard rates' processes, and their correlations.

In the correlations table a name stands for its credit, unless an equity has the same name.
"NAME credit" always does. A row with a market factor is that of the name's hazard rate, and a row
of two names is that of their default times.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from engine.analyses.book.market import CREDIT_SUFFIX, factor_labels, find_factor, traded_names
from engine.analyses.credit.curves import CreditCurves
from engine.analyses.credit.model_curves import intensity_process
from engine.market.credit import CreditCurve
from engine.models import intensity
from engine.models.cross_asset import Market
from engine.models.drivers import Driver
from engine.models.intensity import Intensity
from engine.models.square_root import SquareRootProcess
from engine.notes import Caution
from engine.scenario import InputError, Scenario
from engine.scenario.derived import per_scenario
from engine.scenario.draft import row_fault
from engine.scenario.faults import FIRST_ROW, refusal, shorten
from engine.trades.contract import ReferenceName

USUAL_VOLATILITY = 0.5
"""Of a spread, a year. Assumed, with a note, where the scenario gives none."""


@per_scenario
def _correlations_by_cell(scenario: Scenario) -> dict[str, list[tuple[int, str, float]]]:
    """For each text in correlations, the rows that have it: their number, other cell and value."""
    rows: dict[str, list[tuple[int, str, float]]] = {}
    for row, entry in enumerate(scenario.correlations, FIRST_ROW):
        for own, other in ((entry.first, entry.second), (entry.second, entry.first)):
            rows.setdefault(own, []).append((row, other, entry.correlation))
    return rows


@dataclass(frozen=True)
class CreditFactors:
    """A scenario's names, in its market. Methods raise `InputError`."""

    curves: CreditCurves
    market: Market

    @cached_property
    def labels(self) -> list[str]:
        """The market's factors."""
        return factor_labels(self.market.currencies, self.market.assets)

    def name_in(self, text: str) -> str | None:
        """The name whose credit a cell of correlations stands for, if any."""
        name = text if text in self.curves.numbers else text.removesuffix(CREDIT_SUFFIX)
        return name if name in self.curves.numbers and not find_factor(self.labels, text) else None

    def _partners(self, name: str) -> Iterator[tuple[int, str, float]]:
        """Each row of correlations that has this name: its number, its other cell and its value."""
        rows = _correlations_by_cell(self.curves.scenario)
        cells = (cell for cell in (name, name + CREDIT_SUFFIX) if cell in rows)
        yield from sorted(row for cell in cells if self.name_in(cell) == name for row in rows[cell])

    def _contradiction(self, row: int) -> InputError:
        entry = vars(self.curves.scenario.correlations[row - FIRST_ROW])
        problem = "differs from what another row, or wrong_way_parameter, says of that pair"
        return InputError(
            [row_fault("correlations", row, entry, "correlation", problem, "Keep one.")]
        )

    def market_correlations(self, name: str) -> dict[str, float]:
        """The stated correlations of a name's hazard rate with the market, by risk factor.

        Under the wrong-way model `intensity`, the parameter is the correlation with the home
        currency's rates.
        """
        party, found = self.curves.parties.get(name), dict[str, float]()
        if party and party.wrong_way_model == "intensity" and party.wrong_way_parameter is not None:
            found[self.market.home] = party.wrong_way_parameter
        for row, other, value in self._partners(name):
            if factor := find_factor(self.labels, other):
                signed = value * factor[1]
                if found.setdefault(self.labels[factor[0]], signed) != signed:
                    raise self._contradiction(row)
        return found

    def default_correlations(self, name: str) -> dict[str, float]:
        """The correlations of a name's default time with other names', by the other name."""
        found: dict[str, float] = {}
        for row, other, value in self._partners(name):
            if (partner := self.name_in(other)) and found.setdefault(partner, value) != value:
                raise self._contradiction(row)
        return found

    def _label(self, name: str) -> str:
        return name + CREDIT_SUFFIX if find_factor(self.labels, name) else name

    def _with_row(self, name: str, other: str, value: float, stale: set[int]) -> Scenario:
        scenario = self.curves.scenario
        kept = [row for k, row in enumerate(scenario.correlations, FIRST_ROW) if k not in stale]
        new = {"first": self._label(name), "second": other, "correlation": value}
        return scenario.edit(correlations=[*kept, new])

    def with_market_correlation(self, name: str, factor: str, value: float) -> Scenario:
        """The scenario with this correlation between a counterparty's hazard rate and a factor."""
        found = ((row, find_factor(self.labels, other)) for row, other, _ in self._partners(name))
        stale = {row for row, each in found if each and self.labels[each[0]] == factor}
        scenario = self.curves.scenario
        if factor == self.market.home and not stale:
            return scenario.edit("counterparties", name, wrong_way_parameter=value)
        return self._with_row(name, factor, value, stale)

    def with_default_correlation(self, name: str, partner: str, value: float) -> Scenario:
        """The scenario with this correlation between two names' default times."""
        stale = {row for row, other, _ in self._partners(name) if self.name_in(other) == partner}
        return self._with_row(name, self._label(partner), value, stale)

    def stated_volatility(self, name: str) -> float | None:
        """The relative volatility of its spread: its own, or else that under [capital]."""
        holders = self.curves.parties.get(name), self.curves.scenario.capital
        stated = (each.spread_volatility for each in holders if each)
        return next((value for value in stated if value is not None), None)

    def own_process(self, name: str) -> tuple[SquareRootProcess, float] | None:
        """A name's CIR process and today's hazard rate, or None if its model is not CIR."""
        party = self.curves.parties.get(name)
        for model in self.curves.scenario.credit_models:
            if party and model.name == party.credit_model and model.model == "cir":
                return intensity_process(model), model.hazard_rate or 0.0
        return None

    def _process(
        self, name: str, credit: CreditCurve, volatility_factor: float = 1.0
    ) -> tuple[SquareRootProcess, float]:
        if own := self.own_process(name):
            return replace(own[0], sigma=volatility_factor * own[0].sigma), own[1]
        stated = self.stated_volatility(name)
        volatility = USUAL_VOLATILITY if stated is None else stated
        return intensity.fit(credit, volatility_factor * volatility)

    def intensity(
        self,
        name: str,
        credit: CreditCurve,
        correlations: dict[str, float] | None = None,
        volatility_factor: float = 1.0,
    ) -> Intensity:
        """A name's stochastic hazard rate. `correlations` stand in for the stated ones."""
        stated = self.market_correlations(name) if correlations is None else correlations
        if (driver := self._driver(stated, self.curves.numbers[name])) is None:
            problem = f"of {shorten(name)}'s credit cannot all hold beside the market's own"
            raise refusal("correlations", problem, "Bring them nearer to 0, or give fewer of them.")
        return Intensity(*self._process(name, credit, volatility_factor), driver)

    def allows(self, correlations: dict[str, float]) -> bool:
        """Whether a hazard rate can have all these correlations with the market's factors."""
        return self._driver(correlations, 0) is not None

    def _driver(self, correlations: dict[str, float], number: int) -> Driver | None:
        factors = np.array([self.labels.index(label) for label in correlations], np.int64)
        return self.market.credit_driver(factors, np.array([*correlations.values()]), number)

    def references(self) -> tuple[ReferenceName, ...]:
        """The names on which the scenario trades protection, of those that have a credit curve."""
        found = []
        for name in traded_names(self.curves.scenario):
            if credit := self.curves.curve(name):
                party = self.curves.parties.get(name)
                rating = party.rating if party else None
                found.append(ReferenceName(name, credit, self.intensity(name, credit), rating))
        return tuple(found)

    def notes(self, name: str, credit: CreditCurve) -> Iterator[tuple[str, str]]:
        """What was assumed of a simulated name's volatility, or could not be met."""
        if self.own_process(name):
            return
        if (wanted := self.stated_volatility(name)) is None:
            wanted = USUAL_VOLATILITY
            note = f"The spread_volatility is blank, and is taken as {wanted:.0%} a year."
            yield name, Caution(note, "counterparties")
        if (
            reached := intensity.spread_volatility(*self._process(name, credit), credit)
        ) < 0.9 * wanted:
            note = (
                f"The spread's volatility is {reached:.0%}, not {wanted:.0%}: the curve leaves no"
            )
            yield name, f"{note} room for more without a negative hazard rate."
