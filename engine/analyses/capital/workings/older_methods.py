"""The working of Basel II's Current Exposure Method and Standardised Method."""

from engine.analyses.capital import parameters as rules
from engine.analyses.capital.workings.lines import COLLATERAL, Line, Lines

_SHARE = rules.CEM_UNNETTED_SHARE

LINES: Lines = {
    "cem_netting_sets": (
        Line(
            "replacement_cost",
            "Replacement cost RC",
            "max(Σ V, 0)",
            "Annex 4 ¶96†",
            "max({value}, 0)",
        ),
        Line("gross_replacement_cost", "Gross replacement cost", "Σ max(V, 0)", "Annex 4 ¶96†"),
        Line(
            "net_to_gross",
            "Net-to-gross ratio NGR",
            "1, since no trade has a positive value",
            "Assumption",
            when=lambda row: row["gross_replacement_cost"] == 0,
        ),
        Line(
            "net_to_gross",
            "Net-to-gross ratio NGR",
            "RC / gross replacement cost",
            "Annex 4 ¶96†",
            "{replacement_cost}/{gross_replacement_cost}",
        ),
        Line("gross_add_on", "Gross add-on", "Σ notional × factor", "Annex 4 ¶92†"),
        Line(
            "add_on",
            "Net add-on",
            f"({_SHARE} + {1 - _SHARE} NGR) × gross add-on",
            "Annex 4 ¶96†",
            f"({_SHARE} + {1 - _SHARE} × {{net_to_gross}}) × {{gross_add_on}}",
        ),
        Line(
            "collateral",
            "Collateral C",
            "Held; negative if posted beyond what the bank owes",
            "Basel II ¶186†",
        ),
        Line(
            "ead",
            "Exposure at default",
            "max(RC + net add-on − C, 0)",
            "Basel II ¶186†",
            "max({replacement_cost} + {add_on} − {collateral}, 0)",
        ),
    ),
    "cem_trades": (
        Line("factor", "Add-on factor", "By class and years left", "Annex 4 ¶92†"),
        Line("add_on", "Add-on", "Notional × factor", "Annex 4 ¶92†", "{notional} × {factor}"),
    ),
    "sm_netting_sets": (
        Line("value", "Value CMV", "Σ of the trades' values", "Annex 4 ¶69†"),
        Line("collateral", "Collateral CMC", COLLATERAL, "Annex 4 ¶69†"),
        Line(
            "weighted_sum", "Weighted risk positions", "Σ CCF × |net risk position|", "Annex 4 ¶69†"
        ),
        Line(
            "ead",
            "Exposure at default",
            f"{rules.SM_BETA} max(CMV − CMC, weighted risk positions)",
            "Annex 4 ¶69†",
            f"{rules.SM_BETA} × max({{value}} − {{collateral}}, {{weighted_sum}})",
        ),
    ),
    "sm_hedging_sets": (
        Line("risk_position", "Net risk position", "Σ over the legs in it", "Annex 4 ¶78†"),
        Line(
            "weighted",
            "Weighted risk position",
            "CCF × |net risk position|",
            "Annex 4 ¶86–88†",
            "{ccf} × abs({risk_position})",
        ),
    ),
    "sm_trades": (
        Line(
            "risk_position",
            "Risk position",
            "Signed notional × modified duration, where it has one",
            "Annex 4 ¶73–77†",
            "{amount} × {duration}",
        ),
    ),
}
