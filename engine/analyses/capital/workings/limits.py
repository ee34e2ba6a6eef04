"""The working of the leverage exposure and of large exposures."""

from engine.analyses.capital import parameters as rules
from engine.analyses.capital.workings.lines import Line, Lines

LINES: Lines = {
    "leverage": (
        Line(
            "replacement_cost",
            "Replacement cost for leverage",
            "(V − daily cash variation margin)⁺; in the EU and UK, at least TH + MTA if margined",
            "LEV30.15†",
        ),
        Line("add_on", "Add-on for leverage", "SA-CCR's, with a multiplier of 1", "LEV30.15–16†"),
        Line(
            "written_credit",
            "Protection sold",
            "Notional, less losses taken and protection bought on the same name for as long",
            "LEV30.31†",
            when=lambda row: row["written_credit"] > 0,
        ),
        Line(
            "exposure",
            "Leverage exposure",
            f"{rules.ALPHA} (RC + add-on) + protection sold",
            "LEV30.15†",
            f"{rules.ALPHA} × ({{replacement_cost}} + {{add_on}}) + {{written_credit}}",
        ),
    ),
    "large_exposures": (
        Line(
            "share",
            "Its group's exposure, over Tier 1",
            "Σ EAD without a model, less what is exempt, over Tier 1",
            "LEX20.1",
            "{exposure}/{tier_1}",
        ),
        Line(
            "headroom",
            "Room under the limit",
            "Limit × Tier 1 − exposure",
            "LEX20.1",
            "{limit} × {tier_1} − {exposure}",
        ),
    ),
}
