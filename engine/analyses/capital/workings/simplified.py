"""The working of the EU's simplified SA-CCR and Original Exposure Method."""

from engine.analyses.capital import parameters as rules
from engine.analyses.capital.workings.lines import Line, Lines, has
from engine.scenario.capital.rows import ASSET_CLASSES

_MARGINED = rules.SIMPLIFIED_MARGINED_FACTOR

LINES: Lines = {
    "simplified_sa_ccr_netting_sets": (
        Line(
            "replacement_cost",
            "Replacement cost RC",
            "TH + MTA",
            "CRR 281(2)(c)",
            "{threshold} + {mta}",
            has("treatment", "margined"),
        ),
        Line(
            "replacement_cost",
            "Replacement cost RC",
            "max(V, 0)",
            "CRR 281(2)(b)",
            "max({value}, 0)",
        ),
        Line(
            "pfe",
            "Potential future exposure",
            "The sum of the add-ons, with a multiplier of 1",
            "CRR 281(2)(f)",
            " + ".join(f"{{add_on_{name}}}" for name in ASSET_CLASSES),
        ),
        Line(
            "ead",
            "Exposure at default",
            "Capped at the unpaid premium",
            "CRE52.1 FAQ1–2",
            when=lambda row: row["ead"] == row["premium_cap"],
        ),
        Line(
            "ead",
            "Exposure at default",
            "α (RC + PFE), and no more than if unmargined",
            "CRR 274(2)–(3)",
            "{alpha} × ({replacement_cost} + {pfe})",
        ),
    ),
    "simplified_sa_ccr_hedging_sets": (
        Line(
            "effective_notional",
            "Effective notional",
            "|D₁| + |D₂| + |D₃|, by maturity bucket",
            "CRR 281(2)(j)†",
            "abs({bucket_1}) + abs({bucket_2}) + abs({bucket_3})",
        ),
        Line(
            "effective_notional", "Effective notional", "|Σ D| over the pair's trades", "CRR 280b"
        ),
        Line(
            "add_on",
            "Add-on",
            "SF × effective notional",
            "CRR 280a–280b",
            "{factor} × {effective_notional}",
        ),
        Line("add_on", "Add-on", "Σ |SF Σ D| over entities", "CRR 281(2)(k)–(m)†"),
    ),
    "simplified_sa_ccr_trades": (
        Line(
            "duration",
            "Supervisory duration SD",
            "E − S",
            "CRR 281(2)(h)",
            "{end_years} − {start_years}",
        ),
        Line(
            "adjusted_notional",
            "Adjusted notional d",
            "Notional × exchanges of principal, × SD for rates and credit",
            "CRR 279b",
        ),
        Line(
            "delta", "Supervisory delta δ", "+1 if long, else −1, for options too", "CRR 281(2)(g)"
        ),
        Line(
            "maturity_factor",
            "Maturity factor MF",
            f"{_MARGINED} if margined, else 1",
            "CRR 281(2)(i)",
        ),
        Line(
            "effective_notional",
            "Effective notional D",
            "δ d MF",
            "CRR 279",
            "{delta} × {adjusted_notional} × {maturity_factor}",
        ),
    ),
    "oem_netting_sets": (
        Line(
            "replacement_cost",
            "Replacement cost RC",
            "TH + MTA",
            "CRR 282(3)(a)",
            "{threshold} + {mta}",
        ),
        Line(
            "replacement_cost",
            "Replacement cost RC",
            "max(V, 0)",
            "CRR 282(3)(b)",
            "max({value}, 0)",
        ),
        Line(
            "pfe",
            "Potential future exposure",
            "Σ of the trades' add-ons",
            "CRR 282(4)(a)",
            when=lambda row: row["pfe"] == row["gross_add_on"],
        ),
        Line(
            "pfe",
            "Potential future exposure",
            f"{_MARGINED} Σ of the trades' add-ons, since it is margined",
            "CRR 282(4)(d)",
            f"{_MARGINED} × {{gross_add_on}}",
        ),
        Line(
            "ead",
            "Exposure at default",
            f"{rules.ALPHA} (RC + PFE)",
            "CRR 282(2)",
            f"{rules.ALPHA} × ({{replacement_cost}} + {{pfe}})",
        ),
    ),
    "oem_trades": (
        Line(
            "add_on",
            "Add-on",
            "Notional × factor × years left",
            "CRR 282(4)(b)",
            "{notional} × {factor} × {years}",
        ),
        Line("add_on", "Add-on", "Notional × factor", "CRR 282(4)(b)", "{notional} × {factor}"),
    ),
}
