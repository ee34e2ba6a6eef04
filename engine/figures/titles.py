"""What the pages and the report call the result tables' columns and risk measures."""

_CAPITALS = {
    *("npv", "ee", "ene", "pfe", "epe", "eepe", "cva", "dva", "bcva", "lgd", "pd", "ead", "rwa"),
    *("cds", "el", "ec", "es", "irb", "rms", "ccf", "cs01", "aic", "ks"),
    *("fca", "fba", "fva", "colva", "mva", "kva", "xva"),
}
_MEASURES = {
    "mean": "Mean",
    "el": "Expected loss",
    "std": "Std. deviation",
    "var": "VaR",
    "es": "ES",
    "ec": "Economic capital",
}
_COLUMNS = {
    "time": "Years",
    "trade_id": "Trade",
    "hedge_id": "Hedge",
    "npv": "Value",
    "mtm": "Value",
    "npv_effect": "Value effect",
    "risk_free_value": "Risk-free value",
    "wrong_way": "Wrong-way add-on",
    "cva_independent": "CVA if independent",
    "cva_spread_bp": "CVA, bp a year",
    "spread_bp": "Spread, bp a year",
    "epe_lifetime": "Lifetime EPE",
    "stand_alone": "Stand-alone",
    "add_on": "Add-on",
    "add_on_class": "Add-on class",
    "gross_add_on": "Gross add-on",
    "ead_method": "EAD by",
    "cva_method": "CVA charge",
    "floor_top_up": "Floor adds",
    "hedge_cs01": "Hedges' CS01",
    "maturity_weighted_ead": "Σ M·EAD·DF",
    "std": _MEASURES["std"],
    "var_99": "VaR 99%",
    "es_99": "ES 99%",
    "rho": "ρ",
    "irb_rho": "Basel's ρ",
    "tau": "Kendall's τ",
    "kendalls_tau": "Kendall's τ",
    "rms_error_bp": "Typical error, bp",
    "max_error_bp": "Largest error, bp",
    "horizon_months": "Months ahead",
    "uniformity_p": "Uniformity p-value",
    "worked": "With these numbers",
}


def title(column: str) -> str:
    """The title that a reader sees for a result table's column."""
    if column.endswith("_se"):
        return "± s.e."
    words = " ".join(word.upper() if word in _CAPITALS else word for word in column.split("_"))
    return _COLUMNS.get(column, (words[:1].upper() + words[1:]).replace(" bp", ", bp"))


def measure_name(measure: str) -> str:
    """VaR 99.9% for `var_99.9`."""
    kind, _, level = measure.partition("_")
    return f"{_MEASURES[kind]} {level}%" if level else _MEASURES[kind]
