"""Whether a valid scenario can also be computed."""

from engine.analyses.book.book import open_book
from engine.analyses.book.rate_market import calibration_of
from engine.analyses.credit.curves import CreditCurves
from engine.analyses.xva.cva import party
from engine.analyses.xva.wrong_way.default_exposure import THEIRS
from engine.runtime.progress import track
from engine.scenario import Scenario


def check_computable(scenario: Scenario, *, credit_too: bool = False) -> None:
    """Raises `InputError` for faults that show only once curves are built. Nothing is simulated."""
    if not scenario.trades:
        for rates in scenario.rates:
            calibration_of(scenario, rates)
        return
    open_book(scenario)
    if credit_too:
        curves = CreditCurves(scenario)
        for name in track(list(curves.parties), "Checking credit curves"):
            party(curves, name, THEIRS)
