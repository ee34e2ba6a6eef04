"""The sections of scenario.toml."""

from datetime import date
from typing import Annotated

from pydantic.dataclasses import dataclass

from engine.scenario.columns import STRICT, Column
from engine.scenario.common import CURRENCY

MOST_PATHS = 1_000_000
_REGIMES = tuple(
    f"{generation}-{approach}"
    for generation in ("final", "eu", "uk", "basel-3", "basel-2")
    for approach in ("standardised", "irb", "imm")
)


def spread_column(help: str) -> Column:
    """A column for a spread, from −5% to 30%."""
    return Column("rate", help, low=-0.05, high=0.3, doubtful=0.1)


BORROWING_SPREAD = spread_column("Give what the bank pays over the discount rate, such as 80bp.")
LENDING_SPREAD = spread_column("Give what spare cash earns over the discount rate, such as 30bp.")


@dataclass(frozen=True, kw_only=True, config=STRICT)
class Heading:
    """The keys at the top of scenario.toml."""

    name: Annotated[str, Column("text", "Give the scenario a name.")] = "Untitled"
    description: Annotated[str | None, Column("text", "Say what the scenario is.")] = None
    valuation_date: Annotated[date, Column("date", "Give today's date, such as 2026-01-15.")]
    currency: Annotated[str, CURRENCY]


@dataclass(frozen=True, kw_only=True, config=STRICT)
class ScenarioConventions:
    """How a scenario is read where it is silent. The defaults are the market's conventions."""

    cds_maturity: Annotated[
        str,
        Column(
            "choice",
            "Say whether a CDS tenor ends on the standard maturity, or is counted from today.",
            ("standard", "from_today"),
        ),
    ] = "standard"
    fx_spot: Annotated[
        str,
        Column(
            "choice",
            "Say whether an FX spot is for the pair's spot date, or for today.",
            ("spot_date", "today"),
        ),
    ] = "spot_date"
    quote_end_of_month: Annotated[
        bool,
        Column("yes/no", "Write false if quotes with no index never roll on the ends of months."),
    ] = True
    calibrate_on_forwarding: Annotated[
        bool,
        Column("yes/no", "Write false to take volatility quotes as if on the discount curve."),
    ] = True
    fit_negative_reversion: Annotated[
        bool, Column("yes/no", "Write false to keep a fitted mean reversion at 0 or above.")
    ] = True
    strict: Annotated[
        bool,
        Column(
            "yes/no",
            "Write false to be only warned of an unpriced term, or of an analysis that fails.",
        ),
    ] = True

    @property
    def standard_cds(self) -> bool:
        """Whether CDS quotes are for standard contracts, rather than for tenors from today."""
        return self.cds_maturity == "standard"


@dataclass(frozen=True, kw_only=True, config=STRICT)
class Simulation:
    """The [simulation] section."""

    paths: Annotated[
        int, Column("count", "Give the number of paths, such as 10000.", low=50, high=MOST_PATHS)
    ] = 10_000
    step: Annotated[
        str, Column("tenor", "Give the time between tabulated dates, from 1D to 1Y.")
    ] = "3M"
    seed: Annotated[int, Column("count", "Give a whole number.", low=0, high=10**15)] = 1
    quantile: Annotated[
        float, Column("fraction", "Give PFE's quantile, such as 0.95.", low=0.001, high=0.9999)
    ] = 0.95
    margin_period_flows: Annotated[
        str,
        Column(
            "choice",
            "Say whether flows that fall due in the margin period of risk are paid.",
            ("unpaid", "paid"),
        ),
    ] = "unpaid"
    repair_correlations: Annotated[
        bool, Column("yes/no", "Write true to take the nearest matrix that is possible.")
    ] = False
    pfe_measure: Annotated[
        str,
        Column("choice", "Say under which measure PFE is taken.", ("risk-neutral", "historical")),
    ] = "risk-neutral"
    price_of_risk: Annotated[
        float | None,
        Column(
            "number",
            "Give the historical measure's λ, such as -0.2; blank estimates it from history.",
            low=-1,
            high=1,
        ),
    ] = None


@dataclass(frozen=True, kw_only=True, config=STRICT)
class Xva:
    """The [xva] section."""

    own_name: Annotated[
        str | None, Column("text", "Name the bank's own row of counterparties.")
    ] = None
    integration: Annotated[
        str,
        Column(
            "choice",
            "Write daily to count every day, or a rule that reads only the step's dates.",
            ("daily", "trapezoid", "end"),
        ),
    ] = "daily"
    first_to_default: Annotated[
        bool, Column("yes/no", "Write true to count a default only if the other party is alive.")
    ] = False
    default_correlation: Annotated[
        float,
        Column("number", "Give the correlation of the two default times.", low=-0.99, high=0.99),
    ] = 0.0
    wrong_way_driver: Annotated[
        str,
        Column(
            "choice", "Say whose exposure a default is linked to.", ("netting_set", "counterparty")
        ),
    ] = "netting_set"
    degrees_of_freedom: Annotated[
        float, Column("number", "Give those of Student's copula, such as 4.", low=2, high=50)
    ] = 4.0
    borrowing_spread: Annotated[float | None, BORROWING_SPREAD] = None
    lending_spread: Annotated[float | None, LENDING_SPREAD] = None
    benefit: Annotated[
        str,
        Column(
            "choice",
            "Say which of DVA and FBA a total counts. They overlap, so both counts it twice.",
            ("dva", "fba", "both", "neither"),
        ),
    ] = "dva"
    im_quantile: Annotated[
        float,
        Column("fraction", "Give dynamic initial margin's quantile.", low=0.5, high=0.9999),
    ] = 0.99
    cost_of_capital: Annotated[
        float | None,
        Column(
            "fraction", "Give the yearly return that capital must earn, such as 10%.", low=0, high=1
        ),
    ] = None
    capital_regime: Annotated[
        str, Column("choice", "Name the rules whose capital KVA pays for.", _REGIMES)
    ] = "final-standardised"

    @property
    def on_grid(self) -> bool:
        """Whether every figure is read on the step's dates alone."""
        return self.integration != "daily"
