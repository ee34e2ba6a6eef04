"""The working of the CVA charges."""

from engine.analyses.capital import parameters as rules
from engine.analyses.capital.sa_cva import RISK_CLASSES
from engine.analyses.capital.workings.lines import Line, Lines, has

_R, _RHO, _BETA = rules.SUPERVISORY_RATE, rules.CVA_CORRELATION, rules.BA_CVA_UNHEDGED_SHARE
_CLASS_PARAGRAPHS = {
    "rate_delta": "MAR50.53–56",
    "rate_vega": "MAR50.53, 50.58",
    "fx_delta": "MAR50.53, 50.59–61",
    "fx_vega": "MAR50.53, 50.62",
    "equity_delta": "MAR50.53, 50.70–72",
    "equity_vega": "MAR50.53, 50.73",
    "spread_delta": "MAR50.53, 50.63–65",
    "reference_delta": "MAR50.53, 50.66–68",
    "reference_vega": "MAR50.53, 50.66–67, 50.69",
}
_OLDER = has("method", "standardised-2011", "advanced-2011")

LINES: Lines = {
    "cva_capital": (
        Line(
            "index_hedges",
            "Index hedges I",
            "Σ weight × M × notional × DF",
            "Annex 4 ¶104",
            when=_OLDER,
        ),
        Line("index_hedges", "Index hedges I", "Σ weight × M × notional × DF", "MAR50.24"),
        Line(
            "systematic",
            "Systematic part",
            f"{_RHO} Σ (standalone − hedged) − I",
            "Annex 4 ¶104, MAR50.21",
        ),
        Line(
            "idiosyncratic",
            "Idiosyncratic part",
            f"√({1 - _RHO**2} Σ (standalone − hedged)²)",
            "Annex 4 ¶104, MAR50.21",
        ),
        Line(
            "mismatch",
            "Hedge mismatch HMA",
            "Σ (1 − r²) H²",
            "MAR50.25",
            when=has("method", "ba-cva-full"),
        ),
        Line(
            "k_hedged",
            "K after hedges",
            "√(systematic² + idiosyncratic² + HMA)",
            "Annex 4 ¶104, MAR50.21",
            "√({systematic}^2 + {idiosyncratic}^2 + {mismatch})",
        ),
        Line(
            "k_reduced",
            "K with no hedges",
            f"√(({_RHO} Σ SCVA)² + {1 - _RHO**2} Σ SCVA²)",
            "MAR50.14",
        ),
        Line("var", "VaR", "99% over 10 days, on current EE", "Annex 4 ¶100†"),
        Line(
            "stressed_var",
            "Stressed VaR",
            "The same, on stressed EE and spread moves",
            "Annex 4 ¶100†",
        ),
        *(
            Line(name, RISK_CLASSES[name], "√(Σ K_b² + Σ γ S_b S_c)", paragraphs)
            for name, paragraphs in _CLASS_PARAGRAPHS.items()
        ),
        Line(
            "carved_out",
            "Carved out",
            "The 2011 standardised charge on the netting sets that cannot be simulated",
            "Assumption",
            when=lambda row: row["carved_out"] > 0 and _OLDER(row),
        ),
        Line(
            "carved_out",
            "Carved out",
            "BA-CVA on the netting sets that cannot be simulated",
            "MAR50.8",
            when=lambda row: row["carved_out"] > 0,
        ),
        Line(
            "capital",
            "CVA capital",
            "The default capital of the netting sets that bear a CVA charge",
            "MAR50.9",
            when=has("method", "simplified-standardised", "simplified-irb"),
        ),
        Line(
            "capital",
            "CVA capital",
            f"{rules.CVA_2011_QUANTILE} K",
            "Annex 4 ¶104",
            f"{rules.CVA_2011_QUANTILE} × {{k_hedged}}",
            _OLDER,
        ),
        Line(
            "capital",
            "CVA capital",
            f"{rules.BA_CVA_SCALAR} K with no hedges",
            "MAR50.14",
            f"{rules.BA_CVA_SCALAR} × {{k_reduced}}",
            has("method", "ba-cva-reduced"),
        ),
        Line(
            "capital",
            "CVA capital",
            f"{rules.BA_CVA_SCALAR} ({_BETA} K with no hedges + {1 - _BETA} K after hedges)",
            "MAR50.20",
            f"{rules.BA_CVA_SCALAR} × ({_BETA} × {{k_reduced}} + {1 - _BETA} × {{k_hedged}})",
        ),
        Line(
            "capital",
            "CVA capital",
            "Multiplier × (VaR + stressed VaR) + carved out",
            "Annex 4 ¶100†",
            "{multiplier} × ({var} + {stressed_var}) + {carved_out}",
        ),
        Line(
            "capital",
            "CVA capital",
            "Σ over risk classes + carved out",
            "MAR50.42–45",
            "{rate_delta} + {rate_vega} + {fx_delta} + {fx_vega} + {equity_delta} + {equity_vega}"
            " + {spread_delta} + {reference_delta} + {reference_vega} + {carved_out}",
        ),
    ),
    "cva_capital_counterparties": (
        Line("weight", "CVA weight", "By rating", "Annex 4 ¶104", when=_OLDER),
        Line("weight", "CVA weight", "By sector and credit quality", "MAR50.16"),
        Line(
            "maturity_weighted_ead",
            "Maturity-weighted EAD",
            f"Σ M × EAD × DF, DF = (1 − e^(−{_R} M))/({_R} M), or 1 under IMM",
            "Annex 4 ¶104, MAR50.15",
        ),
        Line(
            "standalone",
            "Standalone amount",
            "Weight × Σ M EAD DF",
            "Annex 4 ¶104",
            "{weight} × {maturity_weighted_ead}",
            _OLDER,
        ),
        Line(
            "standalone",
            "Standalone amount SCVA",
            "Weight × Σ M EAD DF / α",
            "MAR50.15",
            "{weight} × {maturity_weighted_ead}/{alpha}",
        ),
        Line(
            "hedged",
            "Single-name hedges",
            "Σ r H, H = weight × M × notional × DF",
            "Annex 4 ¶104, MAR50.23",
        ),
    ),
    "advanced_cva": (
        Line(
            "regulatory_cva",
            "Regulatory CVA",
            "LGD Σ (q_(i−1) − q_i)⁺ (Y_(i−1) + Y_i)/2, q = e^(−s t/LGD), Y = EE × D",
            "Annex 4 ¶98†",
        ),
        Line("cs01", "CS01", "Σ 0.0001 t_i q_i (Y_(i−1) − Y_(i+1))/2", "Annex 4 ¶99†"),
        Line("hedge_cs01", "Hedges' CS01", "0.0001 × notional × risky annuity", "Annex 4 ¶102†"),
        Line(
            "spread_risk",
            "Loss if spreads doubled, to first order",
            "Σ CS01_i × spread_i in bp, net of hedges",
            "Assumption",
        ),
    ),
    "sa_cva_sensitivities": (
        Line(
            "weight",
            "Risk weight",
            "By bucket and credit quality. An index in one sector is a name of that sector's "
            "bucket",
            "MAR50.50, 50.65",
            when=has("risk_class", "spread_delta"),
        ),
        Line(
            "weight",
            "Risk weight",
            "By the bucket of the reference names' sector and credit quality",
            "MAR50.66, 50.68",
            when=has("risk_class", "reference_delta"),
        ),
        Line(
            "weighted",
            "Weighted sensitivity WS",
            "Risk weight × (CVA's − hedges')",
            "MAR50.51–52",
            "{weight} × ({cva_sensitivity} − {hedge_sensitivity})",
        ),
    ),
    "sa_cva_buckets": (
        Line(
            "k",
            "Bucket capital K_b",
            f"√(Σ ρ WS_k WS_l + {rules.HEDGE_DISALLOWANCE} Σ (hedges' WS)²)",
            "MAR50.53",
        ),
        Line(
            "s",
            "Bucket sum S_b",
            "Σ WS, within ±K_b",
            "MAR50.53",
            "max(−{k}, min({weighted_sum}, {k}))",
        ),
    ),
}
