"""The working of a regime's totals, and of what every method for EAD gives."""

from engine.analyses.capital import parameters as rules
from engine.analyses.capital.workings.lines import Line, Lines, Row, has, is_final

_RATIO, _R = rules.CAPITAL_RATIO, rules.SUPERVISORY_RATE


def _is_split(row: Row) -> bool:
    return bool(row["regulatory_sets"] > 1)


LINES: Lines = {
    "capital": (
        Line("ead", "Exposure at default", "Σ EAD over netting sets", "CRE51.11"),
        Line(
            "unmodelled_ead",
            "Of which not by IMM",
            "Netting sets that cannot be simulated take the formula",
            "CRE53.3",
            when=lambda row: row["unmodelled_ead"] > 0,
        ),
        Line(
            "default_capital",
            "Default capital",
            "Σ capital over netting sets and default funds",
            "CRE51.13",
        ),
        Line(
            "default_fund_capital",
            "Of which default funds",
            "Σ over central counterparties",
            "CRE54.36–42",
            when=lambda row: row["default_fund_capital"] != 0,
        ),
        Line("cva_capital", "CVA capital", "None under Basel II", "", when=has("cva_method", "")),
        Line(
            "cva_capital",
            "CVA capital",
            "One charge on all counterparties that are not exempt",
            "MAR50.5–6",
            when=is_final,
        ),
        Line("cva_capital", "CVA capital", "One charge on all counterparties", "Annex 4 ¶97†"),
        Line(
            "capital",
            "Capital",
            "Default capital + CVA capital",
            "RBC20.6†",
            "{default_capital} + {cva_capital}",
        ),
        Line(
            "rwa",
            "Risk-weighted assets",
            f"Capital / {_RATIO}",
            "RBC20.1†",
            f"{{capital}}/{_RATIO}",
        ),
        Line(
            "floor_capital",
            "Output floor, as capital",
            "Floor × (standardised default capital + CVA capital)",
            "RBC20.4",
        ),
        Line(
            "floor_top_up",
            "Added by the floor, were this the whole bank",
            "(Floor − capital)⁺",
            "RBC20.4",
            "max({floor_capital} − {capital}, 0)",
        ),
    ),
    "ead": (
        Line(
            "maturity",
            "Effective maturity M",
            "The average by EAD, since trades that stand alone each have their own",
            "CRE32.49",
            when=_is_split,
        ),
        Line(
            "maturity",
            "Effective maturity M",
            "Weighted by notional. Short trades under daily margin have a floor of 10 days, not a"
            " year",
            "CRE32.51, 32.54",
            when=lambda row: row["maturity"] < 1,
        ),
        Line(
            "maturity", "Effective maturity M", "Weighted by notional, and at least 1", "CRE32.49"
        ),
        Line(
            "maturity_weighted_ead",
            "For the CVA charge",
            "Σ M × EAD × DF, with each trade that stands alone as a netting set",
            "Annex 4 ¶104, MAR50.15",
            when=_is_split,
        ),
        Line(
            "maturity_weighted_ead",
            "For the CVA charge",
            f"M × EAD × DF, DF = (1 − e^(−{_R} M))/({_R} M)",
            "Annex 4 ¶104, MAR50.15",
            f"{{ead}} × (1 − exp(−{_R} × {{maturity}}))/{_R}",
            lambda row: row["method"] != "imm",
        ),
    ),
    "wrong_way_trades": (
        Line(
            "ead",
            "Exposure at default",
            "Specific wrong-way risk: what the protection pays, notional × (1 − recovery), unless"
            " stated. Its LGD is 100%",
            "CRE53.48",
            when=has("asset_class", "credit"),
        ),
        Line(
            "ead",
            "Exposure at default",
            "Specific wrong-way risk: the trade's value once the underlying has defaulted",
            "CRE53.48",
        ),
    ),
}
