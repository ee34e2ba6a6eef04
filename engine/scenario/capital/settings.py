"""The [capital] section."""

from typing import Annotated

from pydantic.dataclasses import dataclass

from engine.scenario.columns import STRICT, Column
from engine.scenario.common import MOST_MONEY
from engine.scenario.parties import spread_volatility_column


@dataclass(frozen=True, kw_only=True, config=STRICT)
class Capital:
    """The [capital] section."""

    simulate: Annotated[
        bool, Column("yes/no", "Write false to leave out IMM, the advanced charge and SA-CVA.")
    ] = True
    older_method: Annotated[
        str, Column("choice", "Name the method for EAD that comes before SA-CCR.", ("cem", "sm"))
    ] = "cem"
    alpha: Annotated[
        float, Column("number", "Give IMM's α: 1.4, or an approved estimate.", low=1.2, high=3)
    ] = 1.4
    stressed_volatility_factor: Annotated[
        float | None,
        Column("number", "Give stressed volatilities over today's, such as 1.5.", low=0.1, high=5),
    ] = None
    sensitivity_paths: Annotated[
        int,
        Column("count", "Give the most paths for SA-CVA's market bumps.", low=500, high=1_000_000),
    ] = 2500
    pd_from_rating: Annotated[
        bool | None,
        Column("yes/no", "Write true to take a blank pd from the rating's long-run default rate."),
    ] = None
    foundation_maturity: Annotated[
        bool, Column("yes/no", "Write true for 2.5 years in IRB, not the effective maturity.")
    ] = False
    cap_maturity_adjustment: Annotated[
        bool, Column("yes/no", "Write true to cap it at 1 where BA-CVA or SA-CVA applies.")
    ] = False
    output_floor: Annotated[
        float, Column("fraction", "Give the output floor, such as 72.5%.", low=0, high=1)
    ] = 0.725
    spread_volatility: Annotated[float | None, spread_volatility_column("today")] = None
    stressed_spread_volatility: Annotated[float | None, spread_volatility_column("in stress")] = (
        None
    )
    spread_correlation: Annotated[
        float, Column("fraction", "Give the correlation of two names' spreads.", low=0, high=1)
    ] = 0.25
    var_multiplier: Annotated[
        float, Column("number", "Give the supervisor's multiplier on VaR.", low=3, high=5)
    ] = 3.0
    premiums_paid: Annotated[
        bool, Column("yes/no", "Write true if every sold option's premium has been received.")
    ] = False
    jurisdiction: Annotated[
        str | None, Column("choice", "Name the rules to add beside Basel's own.", ("eu", "uk"))
    ] = None
    simplified_method: Annotated[
        str | None,
        Column(
            "choice",
            "Name the method that a small EU bank uses in place of SA-CCR.",
            ("simplified-sa-ccr", "oem"),
        ),
    ] = None
    simplified_cva: Annotated[
        bool, Column("yes/no", "Write true to set CVA capital equal to default capital.")
    ] = False
    total_assets: Annotated[
        float | None,
        Column(
            "money", "Give the bank's total assets, for the size tests.", low=1, high=MOST_MONEY
        ),
    ] = None
    tier_1: Annotated[
        float | None,
        Column("money", "Give Tier 1 capital, for the large exposures.", low=1, high=MOST_MONEY),
    ] = None
    global_systemic: Annotated[
        bool, Column("yes/no", "Write true if the bank is a global systemically important one.")
    ] = False
    report_netting_sets: Annotated[
        tuple[str, ...] | None,
        Column("text", 'List the netting sets that the report works through: ["A"].', many=True),
    ] = None
