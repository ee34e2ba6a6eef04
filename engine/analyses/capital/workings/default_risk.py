"""The working of default capital, for netting sets and for default funds."""

from engine.analyses.capital import parameters as rules
from engine.analyses.capital.workings.lines import Line, Lines, has, is_final

_RATIO = rules.CAPITAL_RATIO
_B = "({} − {} × ln({{pd}}))^2".format(*rules.IRB_MATURITY_SLOPE.values())
_LEAST_WEIGHT, _FULL_WEIGHT = rules.DEFAULT_FUND_WEIGHTS.values()

LINES: Lines = {
    "default_capital": (
        Line("ead", "Exposure at default", "By the regime's method", "CRE51.8"),
        Line(
            "incurred_cva",
            "CVA written down",
            "The counterparty's, shared by EAD",
            "CRE51.12–13",
            when=lambda row: row["incurred_cva"] > 0,
        ),
        Line(
            "pd",
            "Probability of default",
            "max(PD, floor); sovereigns have no floor",
            "Basel II ¶285, CRE32.4",
        ),
        Line(
            "lgd",
            "Loss given default",
            "Weighted by EAD: 100% on protection with specific wrong-way risk, else the "
            "counterparty's",
            "CRE53.48",
            when=lambda row: row["full_loss_ead"] > 0,
        ),
        Line(
            "lgd",
            "Loss given default",
            "As given, or the foundation approach's",
            "Basel II ¶287, CRE32.6",
        ),
        Line(
            "correlation",
            "Asset correlation R",
            "0.12 w + 0.24 (1 − w), w = (1 − e^(−50 PD))/(1 − e^(−50)); less for an SME; "
            "× 1.25 for a large financial from 2011",
            "CRE31.5–8",
        ),
        Line(
            "maturity",
            "Maturity M",
            "Effective maturity, at least 10 days for short trades under daily margin",
            "CRE32.51, 32.54",
            when=lambda row: row["maturity"] < 1,
        ),
        Line(
            "maturity",
            "Maturity M",
            "Effective maturity within 1 to 5 years, or 2.5",
            "CRE32.44–49",
        ),
        Line(
            "maturity_adjustment",
            "Maturity adjustment",
            "1 at one year, or where capped",
            "CRE31.5, MAR50.12",
            when=lambda row: row["maturity_adjustment"] == 1,
        ),
        Line(
            "maturity_adjustment",
            "Maturity adjustment",
            "As CRE31.5, with 0.001% for the PD",
            "Assumption",
            when=lambda row: row["pd"] < rules.IRB_LEAST_SLOPE_PD,
        ),
        Line(
            "maturity_adjustment",
            "Maturity adjustment",
            f"(1 + (M − 2.5) b)/(1 − 1.5 b), b = {_B.format(pd='PD')}",
            "CRE31.5",
            f"(1 + ({{maturity}} − 2.5) × {_B})/(1 − 1.5 × {_B})",
        ),
        Line(
            "k",
            "Capital requirement K",
            f"LGD (Φ((Φ⁻¹(PD) + √R Φ⁻¹({rules.IRB_CONFIDENCE}))/√(1 − R)) − PD) × adjustment",
            "CRE31.5",
            f"{{lgd}} × (Φ((Φ⁻¹({{pd}}) + √({{correlation}}) × Φ⁻¹({rules.IRB_CONFIDENCE}))"
            "/√(1 − {correlation})) − {pd}) × {maturity_adjustment}",
        ),
        Line(
            "risk_weight",
            "Risk weight",
            "That of trades at a qualifying CCP",
            "CRE54.7, 54.16",
            when=has("basel_class", "ccp"),
        ),
        Line(
            "risk_weight",
            "Risk weight",
            "The standardised weight, since the CCP does not qualify",
            "CRE54.41",
            when=has("basel_class", "non_qualifying_ccp"),
        ),
        Line("risk_weight", "Risk weight", f"K / {_RATIO}", "CRE31.5", f"{{k}}/{_RATIO}", is_final),
        Line(
            "risk_weight",
            "Risk weight",
            f"{rules.IRB_SCALING} K / {_RATIO}",
            "Basel II ¶44†, 272†",
            f"{rules.IRB_SCALING} × {{k}}/{_RATIO}",
        ),
        Line(
            "risk_weight",
            "Risk weight",
            "By exposure class and rating, unless a local one is stated",
            "CRE20.7–47",
            when=is_final,
        ),
        Line("risk_weight", "Risk weight", "By exposure class and rating", "Basel II ¶53–66"),
        Line(
            "rwa",
            "Risk-weighted assets",
            "Risk weight × (EAD − CVA written down)",
            "CRE51.12–13",
            "{risk_weight} × ({ead} − {incurred_cva})",
        ),
        Line("capital", "Default capital", f"{_RATIO} RWA", "RBC20.1†", f"{_RATIO} × {{rwa}}"),
    ),
    "default_funds": (
        Line(
            "charge",
            "Charge on the default fund",
            "max(K_CCP × contribution/(CCP's resources + all contributions), 8% × 2% × "
            "contribution)",
            "CRE54.36",
            f"max({{ccp_capital}} × {{contribution}}/({{ccp_resources}} + {{all_contributions}}), "
            f"{_RATIO} × {_LEAST_WEIGHT} × {{contribution}})",
            lambda row: row["treatment"] == "qualifying" and row["contribution"] > 0,
        ),
        Line(
            "charge",
            "Charge on the default fund",
            "8% × 1,250% × (funded + unfunded contributions)",
            "CRE54.42",
            f"{_RATIO} × {_FULL_WEIGHT} × ({{contribution}} + {{unfunded}})",
            has("treatment", "not qualifying"),
        ),
        Line(
            "non_qualifying_capital",
            "Capital if the CCP did not qualify",
            "Trades at its standardised weight, and the fund at 1,250%",
            "CRE54.41–42",
        ),
        Line(
            "cap_relief",
            "Taken off by that cap",
            "(Trades' capital + charge − cap)⁺",
            "CRE54.40",
            "max({trade_capital} + {charge} − {non_qualifying_capital}, 0)",
        ),
        Line(
            "capital",
            "Default fund capital",
            "Charge − what the cap takes off",
            "CRE54.36–42",
            "{charge} − {cap_relief}",
        ),
    ),
}
