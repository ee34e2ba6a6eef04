"""Every analysis, by the name that the command line and the settings give it."""

from collections.abc import Callable
from dataclasses import dataclass

from engine.analyses.backtest import analysis as backtest
from engine.analyses.calibration import analysis as calibration
from engine.analyses.calibration import comparison, replay
from engine.analyses.capital import analysis as capital
from engine.analyses.credit import analysis as credit
from engine.analyses.execution import workload
from engine.analyses.execution.workload import book_size
from engine.analyses.exposure.analysis import exposure
from engine.analyses.ftd import analysis as ftd
from engine.analyses.portfolio import analysis as portfolio
from engine.analyses.sensitivities import analysis as sensitivities
from engine.analyses.tables import Tables
from engine.analyses.vine import analysis as vine
from engine.analyses.what_if import analysis as what_if
from engine.analyses.xva import analysis as xva
from engine.analyses.xva import attribution
from engine.scenario import Scenario


@dataclass(frozen=True)
class Analysis:
    """An entry in `ANALYSES`, whose `run` turns a scenario into tables.

    `has_inputs` says whether a scenario holds what it needs, and `size` how many values it will
    simulate. One that is slow, and adds little to the others, runs only `on_request`: when it is
    named, or when the scenario states a section of its name.
    """

    run: Callable[[Scenario], Tables]
    has_inputs: Callable[[Scenario], bool]
    size: Callable[[Scenario], float] = workload.no_size
    on_request: bool = False

    def is_heavy(self, scenario: Scenario) -> bool:
        """Whether a visitor's request for it should wait its turn behind other large ones."""
        return self.size(scenario) > workload.HEAVY_VALUES

    def needs_paths(self, scenario: Scenario) -> bool:
        """Whether it would have to simulate the book from nothing."""
        return self.size is book_size and workload.lacks_paths(scenario)


ANALYSES = {
    "calibration": Analysis(calibration.calibration, calibration.has_inputs),
    "credit": Analysis(credit.credit, credit.has_inputs),
    "exposure": Analysis(exposure, lambda scenario: bool(scenario.trades), book_size),
    "xva": Analysis(xva.xva, xva.has_inputs, book_size),
    "capital": Analysis(capital.capital, capital.has_inputs, book_size),
    "what_if": Analysis(what_if.what_if, what_if.has_inputs, book_size),
    "sensitivities": Analysis(
        sensitivities.sensitivities, sensitivities.has_inputs, on_request=True
    ),
    "attribution": Analysis(attribution.attribution, attribution.has_inputs, on_request=True),
    "backtest": Analysis(backtest.backtest, backtest.has_inputs, on_request=True),
    "model_risk": Analysis(comparison.model_risk, comparison.has_inputs, on_request=True),
    "replay": Analysis(replay.replay, replay.has_inputs, on_request=True),
    "vine": Analysis(vine.vine, vine.has_inputs, workload.vine_size),
    "ftd": Analysis(ftd.ftd, ftd.has_inputs, workload.ftd_size),
    "portfolio": Analysis(portfolio.portfolio, portfolio.has_inputs),
}
