"""What is kept of a book on one day, and a book's days together."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from datetime import date
from functools import cached_property
from importlib.metadata import version
from typing import Any

import numpy as np
import pandas as pd

from engine.analyses.capital.allocation import capital_by_counterparty
from engine.analyses.capital.assessment import Assessment
from engine.analyses.capital.regimes import Regime, home_rulebook
from engine.analyses.what_if.limits import limit_use
from engine.analyses.what_if.risk_summary import BookRisk, risk_summary
from engine.files.saving import input_digest, scenario_files
from engine.runtime.cache import Digested, digest
from engine.scenario import InputError, Scenario
from engine.scenario.derived import per_scenario

TOTALS = (
    *("npv", "largest_pfe", "largest_pfe_se", "cva", "cva_se", "dva", "dva_se", "ead", "capital"),
)
_SIMULATED = ("npv", "peak_pfe", "peak_pfe_se", "cva", "cva_se", "dva", "dva_se")
_OF_A_LIMIT = ("limit", "use", "headroom", "band", "status")
COUNTERPARTY_COLUMNS = {
    "counterparty": "str",
    **dict.fromkeys((*_SIMULATED, "ead", "capital", "limit", "use", "headroom"), "float64"),
    **dict.fromkeys(("band", "status"), "str"),
}
"""The last five describe the name's tightest limit, and are blank if it has none."""
_URGENCY = {"within": 0, "near": 1, "unmeasured": 2, "breach": 3}


@dataclass(frozen=True, eq=False)
class Figures:
    """The book's `TOTALS`, and a row for each counterparty. An unknown figure is NaN."""

    totals: dict[str, float]
    counterparties: pd.DataFrame


def tightest_limits(use: pd.DataFrame) -> pd.DataFrame:
    """Each counterparty's most urgent row of `limit_use`, indexed by name."""
    order = use.assign(urgency=use["status"].map(_URGENCY), fullness=use["use"].fillna(np.inf))
    order = order.sort_values(["urgency", "fullness"], ascending=False, kind="stable")
    return order.drop_duplicates("counterparty").set_index("counterparty")[use.columns[1:]]


def regime_of(scenario: Scenario) -> Regime:
    """The standardised approach of the bank's jurisdiction, or else of the final Basel III."""
    return Regime(home_rulebook(scenario.capital).generation, "standardised")


@per_scenario
def standardised_capital(scenario: Scenario) -> pd.DataFrame:
    """Each counterparty's `ead` and `capital` under `regime_of`. Raises `InputError`."""
    return capital_by_counterparty(Assessment.of(scenario), regime_of(scenario))


def _capital(scenario: Scenario) -> pd.DataFrame | None:
    try:
        return standardised_capital(scenario)
    except InputError:
        return None


def figures_of(scenario: Scenario, state: BookRisk | None) -> Figures:
    """The figures that a history keeps of one run.

    `state` is None for a scenario with no trades to simulate, which may still have capital.
    """
    rows: dict[str, dict[Any, Any]] = {}
    totals, capital = dict.fromkeys(TOTALS, np.nan), _capital(scenario)
    if state:
        limits = tightest_limits(limit_use(state))[list(_OF_A_LIMIT)].to_dict("index")
        for name in dict.fromkeys([*state.parties, *map(str, limits)]):
            no_capital = {} if capital is None else {"ead": 0.0, "capital": 0.0}
            rows[name] = state.of(name).figures() | limits.get(name, {}) | no_capital
        totals |= {name: float(value) for name, value in state.simulated().items()}
    if capital is not None:
        for key, own in capital.to_dict("index").items():
            rows.setdefault(str(key), {}).update(own)
        totals |= {str(name): float(each.sum(skipna=False)) for name, each in capital.items()}
    named = [{"counterparty": name} | row for name, row in rows.items()]
    table = pd.DataFrame(named, columns=list(COUNTERPARTY_COLUMNS))
    return Figures(totals, table.astype(COUNTERPARTY_COLUMNS))


@dataclass(frozen=True)
class BookName:
    """Runs belong to one book if their scenarios have the same name and currency."""

    name: str
    currency: str

    @classmethod
    def of(cls, scenario: Scenario) -> "BookName":
        """The book that a scenario's runs belong to."""
        return cls(scenario.name, scenario.currency)

    def __str__(self) -> str:
        return f"{self.name} ({self.currency})"


@dataclass(frozen=True, eq=False)
class Day(Digested):
    """One run of a book. `run` and `recorded_at` (UTC) are None if it is in no history file.

    `scenario()` gives its inputs, and may raise `InputError`.
    """

    book: BookName
    date: date
    input_digest: str
    version: str
    quantile: float
    regime: str
    figures: Figures
    scenario: Callable[[], Scenario] = field(repr=False)
    run: int | None = None
    recorded_at: str | None = None

    @classmethod
    def of(cls, scenario: Scenario, *, passing: bool = False) -> "Day":
        """Value a scenario now. A `passing` one's paths are not kept. Raises `InputError`."""
        state = risk_summary(scenario, passing=passing) if scenario.trades else None
        return cls(
            BookName.of(scenario),
            scenario.valuation_date,
            input_digest(scenario_files(scenario)),
            version("wrongway"),
            scenario.simulation.quantile,
            regime_of(scenario).name,
            figures_of(scenario, state),
            lambda: scenario,
        )

    @cached_property
    def digest(self) -> str:
        """A hash of the run's inputs, version and figures."""
        figures = repr(self.figures.totals), self.figures.counterparties.to_csv()
        return digest((self.input_digest, self.version, *figures))


@dataclass(frozen=True)
class History:
    """A book's runs, in the order that they were recorded."""

    book: BookName
    runs: tuple[Day, ...]
    illustrative: bool = False

    @property
    def days(self) -> list[Day]:
        """A run for each valuation date, in order of date. Of several, the last one stands."""
        return sorted({run.date: run for run in self.runs}.values(), key=lambda day: day.date)

    def ending_with(self, today: Day) -> "History":
        """The days before this one, and then this one."""
        return replace(self, runs=(*(day for day in self.days if day.date < today.date), today))
