"""The working of the Internal Model Method."""

from engine.analyses.capital.workings.lines import Line, Lines

LINES: Lines = {
    "imm_netting_sets": (
        Line("current_exposure", "Current exposure", "Effective EE starts here", "CRE53.12"),
        Line(
            "eepe",
            "Effective EPE",
            "Σ EEE_k Δt_k / H over H = min(1 year, life), EEE_k = max(EEE_(k−1), EE_k)",
            "CRE53.12–13",
        ),
        Line("ead", "Exposure at default", "α × effective EPE", "CRE53.11", "{alpha} × {eepe}"),
        Line(
            "maturity",
            "Effective maturity M",
            "1, since the first year has no exposure",
            "Assumption",
            when=lambda row: row["first_year_area"] == 0,
        ),
        Line(
            "maturity",
            "Effective maturity M",
            "1 + Σ EE Δt df after a year / Σ EEE Δt df within it",
            "CRE53.20",
            "1 + {later_area}/{first_year_area}",
        ),
    ),
}
