"""Every regulatory parameter, with its paragraph.

CRE, MAR, RBC, LEV and LEX are chapters of the Basel Framework. "Annex 4" is that of Basel II
(BCBS 128), as amended in 2011 by BCBS 189. † marks a paragraph whose text was seen neither in
Basel's own version nor in a national copy that gives Basel's numbers. What a jurisdiction changes
is in rulebooks.py.
"""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any, TypeVar

import pandas as pd

from engine.analyses.book import haircuts
from engine.scenario.capital.vocabulary import GRADES, UNRATED

T = TypeVar("T")
_RULES: list[tuple[str, Any, str]] = []


def _rule(name: str, value: T, paragraph: str) -> T:
    _RULES.append((name, value, paragraph))
    return value


def _per_cent(keys: Any, *values: float) -> dict[Any, float]:
    return {key: round(value / 100, 10) for key, value in zip(keys, values, strict=True)}


def _by_grade(*values: float) -> dict[str, float]:
    return _per_cent((*GRADES, UNRATED), *values)


def _pairs(keys: Any, *rows: tuple[float, ...]) -> dict[tuple[Any, Any], float]:
    """From the rows of a correlation matrix above its diagonal, in per cent."""
    return {
        (keys[at], other): share
        for at, row in enumerate(rows)
        for other, share in _per_cent(keys[at + 1 :], *row).items()
    }


CAPITAL_RATIO = _rule("Capital as a share of RWA", 0.08, "RBC20.1†")
BUSINESS_DAYS = _rule("Business days in a year", 250, "CRE52.53")
SUPERVISORY_RATE = _rule("Supervisory discount rate", 0.05, "CRE52.34, MAR50.15")
BAND_EDGES = _rule("Maturity band edge, years", (1.0, 5.0), "Annex 4 ¶92†, CRE52.57")
BANDS = ("up to 1y", "1y to 5y", "over 5y")

# The Current Exposure Method
CEM_ADD_ONS = _rule(
    "CEM add-on",
    {
        "rates": _per_cent(BANDS, 0, 0.5, 1.5),
        "fx and gold": _per_cent(BANDS, 1, 5, 7.5),
        "equity": _per_cent(BANDS, 6, 8, 10),
        "precious metal": _per_cent(BANDS, 7, 7, 8),
        "other commodity": _per_cent(BANDS, 10, 12, 15),
        "qualifying credit": _per_cent(BANDS, 5, 5, 5),
        "other credit": _per_cent(BANDS, 10, 10, 10),
        "floating/floating": _per_cent(BANDS, 0, 0, 0),
    },
    "Annex 4 ¶92†; for credit, Basel II ¶707†",
)
CEM_RESET_FLOOR = _rule("CEM least add-on of a long rate trade that resets", 0.005, "Annex 4 ¶92†")
CEM_UNNETTED_SHARE = _rule("CEM share of the add-on that netting leaves", 0.4, "Annex 4 ¶96†")

# The Standardised Method
SM_BETA = _rule("Standardised Method β", 1.4, "Annex 4 ¶90†")
SM_FACTORS = _rule(
    "Standardised Method CCF",
    _per_cent(
        (
            *("rates", "qualifying credit", "other credit", "fx", "electricity", "gold"),
            *("equity", "precious_metal", "other"),
        ),
        *(0.2, 0.3, 0.6, 2.5, 4, 5, 7, 8.5, 10),
    ),
    "Annex 4 ¶86–88†; BIPRU 13.5.22",
)

# SA-CCR
ALPHA = _rule("SA-CCR α", 1.4, "CRE52.1")
MULTIPLIER_FLOOR = _rule("SA-CCR multiplier floor", 0.05, "CRE52.23")
LEAST_DAYS = _rule("SA-CCR least maturity and duration, business days", 10, "CRE52.34, 52.48")
MARGINED_SCALE = _rule("SA-CCR margined maturity factor scale", 1.5, "CRE52.52")
TRANCHE = _rule("SA-CCR tranche delta", {"scale": 15, "slope": 14}, "CRE52.41")
KIND_FACTORS = _rule("SA-CCR factor multiple", {"basis": 0.5, "volatility": 5.0}, "CRE52.46–47")
BUCKET_CORRELATIONS = _rule(
    "SA-CCR rate bucket correlation", _pairs(BANDS, (70, 30), (70,)), "CRE52.57"
)
_TERMS = ("factor", "correlation", "volatility")
SUPERVISORY = _rule(
    "SA-CCR supervisory",
    {
        "rates": _per_cent(_TERMS[::2], 0.5, 50),
        "fx": _per_cent(_TERMS[::2], 4, 15),
        **{
            f"credit {grade}": _per_cent(_TERMS, factor, 50, 100)
            for grade, factor in zip(GRADES, (0.38, 0.38, 0.42, 0.54, 1.06, 1.6, 6), strict=True)
        },
        "credit index_IG": _per_cent(_TERMS, 0.38, 80, 80),
        "credit index_SG": _per_cent(_TERMS, 1.06, 80, 80),
        "equity single": _per_cent(_TERMS, 32, 50, 120),
        "equity index": _per_cent(_TERMS, 20, 80, 75),
        "commodity electricity": _per_cent(_TERMS, 40, 40, 150),
        "commodity other": _per_cent(_TERMS, 18, 40, 70),
    },
    "CRE52.72",
)
DIGITAL_COLLAR = _rule("SA-CCR digital's collar, as shares of its strike", (0.95, 1.05), "CRE52.42")
LEAST_SHIFTED_RATE = _rule(
    "SA-CCR lowest option rate after a shift",
    0.001,
    "Regulation (EU) 2021/931, Article 5; Basel gives no number",
)
MPOR_FLOORS = _rule(
    "Margin period floor, business days",
    {"daily": 10, "large or illiquid": 20, "member facing its client": 5},
    "CRE52.50–51, 53.24, 54.8, 54.12",
)
DISPUTE_FACTOR = _rule("Margin period floor multiple after disputes", 2, "CRE52.51")
LARGE_SET = _rule("Trades above which a netting set is large", 5000, "CRE52.51")

_rule(
    "Supervisory haircut over ten days",
    {
        **{
            f"{kind.replace('_', ' ')}, down to {lowest}": dict(
                zip(haircuts.BOND_BANDS, row, strict=True)
            )
            for (kind, lowest), row in haircuts.BOND_HAIRCUTS.items()
        },
        **{kind.replace("_", " "): share for kind, share in haircuts.OTHER_HAIRCUTS.items()},
        "currency mismatch": haircuts.CURRENCY_MISMATCH,
    },
    "CRE22†; CRR 224",
)

# The EU's simplified methods
SIMPLIFIED_MARGINED_FACTOR = _rule(
    "Simplified SA-CCR and OEM factor if margined", 0.42, "CRR 281(2)(i), 282(4)(d)"
)
OEM_FACTORS = _rule(
    "OEM factor (a year, for rates and credit)",
    _per_cent(
        ("rates", "credit", "fx", "commodity", "electricity", "equity"), 0.5, 6, 4, 18, 40, 32
    ),
    "CRR 282(4)(b)",
)

# Large exposures
LARGE_EXPOSURES = _rule(
    "Share of Tier 1",
    {"large exposure": 0.10, "limit": 0.25, "limit between global systemic banks": 0.15},
    "LEX20.1, 20.4",
)

# Default risk
_BANKS_2004 = _by_grade(20, 20, 50, 50, 100, 100, 150, 50)
_SOVEREIGNS = _by_grade(0, 0, 20, 50, 100, 100, 150, 100)
BASEL_2_WEIGHTS = _rule(
    "Basel II risk weight",
    {
        "sovereign": _SOVEREIGNS,
        "public_sector": _BANKS_2004,
        "bank": _BANKS_2004,
        "corporate": _by_grade(20, 20, 50, 100, 100, 150, 150, 100),
    },
    "Basel II ¶53, 57†, 63, 66†",
)
FINAL_WEIGHTS = _rule(
    "Final Basel III risk weight",
    {
        "sovereign": _SOVEREIGNS,
        "public_sector": _BANKS_2004,
        "bank": _per_cent(GRADES, 20, 20, 30, 50, 100, 100, 150)
        | _per_cent(("grade A", "grade B", "grade C"), 40, 75, 150),
        "corporate": _by_grade(20, 20, 50, 75, 100, 150, 150, 100) | {"unrated SME": 0.85},
    },
    "CRE20.7, 20.11†, 20.18, 20.21, 20.42–47",
)
CCP_WEIGHTS = _rule(
    "Risk weight of trades at a qualifying CCP",
    _per_cent(("member", "client", "unprotected_client"), 2, 2, 4),
    "CRE54.7, 54.16",
)
DEFAULT_FUND_WEIGHTS = _rule(
    "Risk weight of a default fund contribution",
    {"least": 0.02, "not qualifying": 12.5},
    "CRE54.36, 54.42",
)
BASEL_2_CCP_WEIGHT = _rule("Basel II risk weight of trades at a CCP", 0.0, "Assumption")
IRB_CONFIDENCE = _rule("IRB confidence level", 0.999, "CRE31.5")
IRB_CORRELATION = _rule("IRB correlation", {"least": 0.12, "most": 0.24, "decay": 50}, "CRE31.5")
IRB_MATURITY_SLOPE = _rule("IRB b", {"constant": 0.11852, "on ln PD": 0.05478}, "CRE31.5")
IRB_LEAST_SLOPE_PD = _rule("IRB least PD inside b", 1e-5, "Assumption")
IRB_MATURITY = _rule("IRB maturity", {"least": 1.0, "foundation": 2.5, "most": 5.0}, "CRE32.44–46")
SHORT_TERM_DAYS = _rule("Least maturity of short margined trades, business days", 10, "CRE32.54")
FINANCIAL_CORRELATION = _rule("IRB correlation multiple of large financials", 1.25, "CRE31.7")
SME = _rule("IRB SME", {"correlation cut": 0.04, "least sales": 5, "most sales": 50}, "CRE31.8")
PD_FLOORS = _rule("IRB PD floor", {"basel-2": 0.0003, "final": 0.0005}, "Basel II ¶285, CRE32.4")
IRB_SCALING = _rule("IRB scaling before the final rules", 1.06, "Basel II ¶44†")
FOUNDATION_LGD = _rule(
    "Foundation LGD", {"senior": 0.45, "final corporate": 0.4}, "Basel II ¶287, CRE32.6"
)
RATING_PDS = _rule(
    "One-year default rate",
    _per_cent(GRADES, 0, 0.02, 0.06, 0.18, 0.72, 3.76, 26.78),
    "Not a rule: S&P's averages of 1981 to 2016",
)

# The CVA charges of 2011
CVA_2011_QUANTILE = _rule("2011 standardised CVA multiple", 2.33, "Annex 4 ¶104")
CVA_2011_WEIGHTS = _rule(
    "2011 standardised CVA weight",
    _by_grade(0.7, 0.7, 0.8, 1, 2, 3, 10, 1),
    "Annex 4 ¶104; unrated, CRR Article 384",
)
VAR = _rule("2011 advanced CVA VaR", {"confidence": 0.99, "days": 10}, "CRR Article 383")
UNMODELLED_INDEX_SHARE = _rule("2011 advanced CVA share of an index hedge", 0.5, "12 CFR 3.132(e)")

# BA-CVA
CVA_CORRELATION = _rule("CVA correlation with the common factor", 0.5, "MAR50.14, Annex 4 ¶104")
BA_CVA_SCALAR = _rule("BA-CVA discount scalar", 0.65, "MAR50.14")
BA_CVA_UNHEDGED_SHARE = _rule("BA-CVA β", 0.25, "MAR50.20")
BA_CVA_INDEX_SCALAR = _rule("BA-CVA index weight multiple", 0.7, "MAR50.24")
HEDGE_CORRELATIONS = _rule(
    "BA-CVA hedge correlation", {"same_name": 1.0, "related": 0.8, "sector": 0.5}, "MAR50.26"
)
SECTOR_BUCKETS = _rule(
    "SA-CVA spread bucket",
    {
        **{"sovereign": 1, "local_government": 1, "financial": 2, "industrial": 3, "consumer": 4},
        **{"technology": 5, "health_utilities": 6, "other": 7, "index": 8},
    },
    "MAR50.63",
)
SPREAD_WEIGHTS = _rule(
    "BA-CVA and SA-CVA spread risk weight",
    {
        "investment grade": _per_cent(SECTOR_BUCKETS, 0.5, 1, 5, 3, 3, 2, 1.5, 5, 1.5),
        "high yield or unrated": _per_cent(SECTOR_BUCKETS, 2, 4, 12, 7, 8.5, 5.5, 5, 12, 5),
    },
    "MAR50.16, 50.65",
)

# SA-CVA
BUMPS = _rule(
    "SA-CVA bump", {"rate": 1e-4, "spread": 1e-4, "spot": 0.01, "volatility": 0.01}, "MAR50.56–73"
)
SA_CVA_MULTIPLIER = _rule("SA-CVA multiplier", 1.0, "MAR50.41")
HEDGE_DISALLOWANCE = _rule("SA-CVA hedging disallowance", 0.01, "MAR50.53")
RATE_TENORS = ("1Y", "2Y", "5Y", "10Y", "30Y")
RATE_WEIGHTS = _rule(
    "SA-CVA rate risk weight", _per_cent(RATE_TENORS, 1.11, 0.93, 0.74, 0.74, 0.74), "MAR50.56"
)
RATE_CORRELATIONS = _rule(
    "SA-CVA rate correlation",
    _pairs(RATE_TENORS, (91, 72, 55, 31), (87, 72, 45), (91, 68), (83,)),
    "MAR50.56",
)
SPECIFIED_CURRENCIES = ("USD", "EUR", "GBP", "AUD", "CAD", "SEK", "JPY")
"""These and the reporting currency have rate deltas by tenor (MAR50.56)."""
PARALLEL_WEIGHT = _rule("SA-CVA rate risk weight in other currencies", 0.0158, "MAR50.57")
FX_WEIGHT = _rule("SA-CVA FX risk weight", 0.11, "MAR50.61")
VEGA_WEIGHT = _rule("SA-CVA rate and FX vega risk weight", 1.0, "MAR50.58, 50.62")
CURRENCY_CORRELATIONS = _rule("SA-CVA γ", {"rate": 0.5, "fx": 0.6}, "MAR50.55, 50.60")
_EQUITY_BUCKETS = tuple(map(str, range(1, 14)))
EQUITY_WEIGHTS = _rule(
    "SA-CVA equity risk weight",
    {
        "delta": _per_cent(_EQUITY_BUCKETS, 55, 60, 45, 55, 30, 35, 40, 50, 70, 50, 70, 15, 25),
        "vega": _per_cent(_EQUITY_BUCKETS, *[78] * 8, 100, 100, 100, 78, 100),
    },
    "MAR50.72–73",
)
EQUITY_BUCKET_CORRELATIONS = _rule(
    "SA-CVA equity γ",
    _pairs(_EQUITY_BUCKETS, *((*[15] * (9 - k), 0, 45, 45) for k in range(10)), (0, 0), (75,)),
    "MAR50.71",
)
UNSTATED_EQUITY_BUCKETS = _rule(
    "SA-CVA equity bucket, if none is given", {"single": 11, "index": 13}, "Assumption"
)
SPREAD_TENORS = ("6M", "1Y", "3Y", "5Y", "10Y")
SPREAD_CORRELATIONS = _rule(
    "SA-CVA spread correlation",
    {
        **{"other tenor": 0.9, "related name": 0.9, "other name": 0.5},
        **{"other index": 0.8, "other quality": 0.8},
    },
    "MAR50.65",
)
SPREAD_BUCKET_CORRELATIONS = _rule(
    "SA-CVA spread γ",
    _pairs(
        range(1, 9),
        (10, 20, 25, 20, 15, 0, 45),
        (5, 15, 20, 5, 0, 45),
        (20, 25, 5, 0, 45),
        (25, 5, 0, 45),
        (5, 0, 45),
        (0, 45),
        (0,),
    ),
    "MAR50.64",
)
_GRADED_SECTORS = tuple(SECTOR_BUCKETS)[:7]
REFERENCE_BUCKETS = _rule(
    "SA-CVA reference spread bucket",
    {
        quality: dict(zip(_GRADED_SECTORS, range(first, first + 7), strict=True))
        | {"other": 15, "index": index}
        for quality, first, index in (("investment grade", 1, 16), ("high yield or unrated", 8, 17))
    },
    "MAR50.66",
)
_REFERENCE_BUCKETS = tuple(map(str, range(1, 18)))
REFERENCE_WEIGHTS = _rule(
    "SA-CVA reference spread risk weight",
    _per_cent(_REFERENCE_BUCKETS, 0.5, 1, 5, 3, 3, 2, 1.5, 2, 4, 12, 7, 8.5, 5.5, 5, 12, 1.5, 5),
    "MAR50.68",
)
REFERENCE_VEGA_WEIGHT = _rule("SA-CVA reference spread vega risk weight", 1.0, "MAR50.69")
REFERENCE_BUCKET_CORRELATIONS = _rule(
    "SA-CVA reference spread γ (buckets 8 to 14 are as 1 to 7)",
    _pairs(
        (*range(1, 8), 15, 16, 17),
        (75, 10, 20, 25, 20, 15, 0, 45, 45),
        (5, 15, 20, 15, 10, 0, 45, 45),
        (5, 15, 20, 5, 0, 45, 45),
        (20, 25, 5, 0, 45, 45),
        (25, 5, 0, 45, 45),
        (5, 0, 45, 45),
        (0, 45, 45),
        (0, 0),
        (75,),
    ),
    "MAR50.67",
)
REFERENCE_OTHER_QUALITY = _rule(
    "SA-CVA reference spread γ multiple between credit qualities", 0.5, "MAR50.67"
)


def _flattened(value: Any, case: tuple[str, ...] = ()) -> Iterator[tuple[str, float]]:
    if isinstance(value, Mapping):
        for key, inner in value.items():
            label = " and ".join(map(str, key)) if isinstance(key, tuple) else key
            yield from _flattened(inner, (*case, label))
    else:
        yield from ((", ".join(case), v) for v in (value if isinstance(value, tuple) else [value]))


def parameter_table(local: Iterable[tuple[str, Any, str]] = ()) -> pd.DataFrame:
    """Basel's parameters, followed by a jurisdiction's own, given as (name, value, article)."""
    rows = [
        (name, case, float(value), paragraph)
        for name, values, paragraph in (*_RULES, *local)
        for case, value in _flattened(values)
    ]
    return pd.DataFrame(rows, columns=["parameter", "case", "value", "paragraph"])
