"""Controls for scenario.toml."""

from datetime import date

from pages.ui.session import state
from pages.ui.widgets import display
from pages.ui.widgets.controls import Editor

_PATHS = {paths: f"{paths:,}" for paths in (1_000, 2_000, 5_000, 10_000, 20_000, 50_000, 100_000)}
_STEPS = {"1W": "A week", "1M": "A month", "3M": "3 months", "6M": "6 months", "1Y": "A year"}


def heading() -> None:
    """Draw the controls for the scenario's name, description and valuation date."""
    edit = Editor("heading", state.scenario())
    edit.text("name", "Name", "Names the saved file too.")
    edit.text("description", "Description", "Shown on Home.")
    display.refusal(edit.place)
    valuation_date("date")


def valuation_date(place: str) -> None:
    """Draw the control for the valuation date. `place` is where a refused change is shown."""
    span = date(1950, 1, 1), date(2149, 12, 31)
    help = "The day of the curve and the fixings."
    Editor(place, state.scenario()).date("valuation_date", "Valuation date", help, span)
    display.refusal(place)


def quantile() -> None:
    """Draw the controls for the PFE's quantile and its measure."""
    edit = Editor("quantile", state.scenario().simulation, ("simulation",))
    help = "PFE is the exposure that this share of paths stays under."
    edit.number("quantile", "PFE quantile, %", help, 1, power=2, low=0.5)
    help = "The historical measure adds the drift that past rates had. See Calibration's Backtest."
    measures = {"risk-neutral": "Risk-neutral", "historical": "Historical"}
    edit.choice("pfe_measure", "PFE measure", help, measures)
    display.refusal(edit.place)


def simulation() -> None:
    """Draw the controls for the paths, the step, the seed and flows in the margin period."""
    edit = Editor("simulation", state.scenario().simulation, ("simulation",))
    edit.choice("paths", "Paths", "More paths give smaller standard errors.", _PATHS)
    help = "How often profiles are tabulated. It moves no figure while every day is counted."
    edit.choice("step", "Step", help, _STEPS)
    edit.number("seed", "Seed", "Another seed gives other paths.", 1)
    edit.choice(
        "margin_period_flows",
        "Flows due in the margin period",
        "If they are paid while collateral is frozen, exposure spikes after each payment.",
        {"unpaid": "Unpaid by both sides", "paid": "Paid"},
    )
    display.refusal(edit.place)
