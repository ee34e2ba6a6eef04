"""The working of SA-CCR."""

import math
from collections.abc import Callable

from engine.analyses.capital import parameters as rules
from engine.analyses.capital.workings.lines import COLLATERAL, Line, Lines, Row, has
from engine.scenario.capital.rows import ASSET_CLASSES

_FLOOR, _R, _DAYS = rules.MULTIPLIER_FLOOR, rules.SUPERVISORY_RATE, rules.BUSINESS_DAYS
_LEAST = f"{rules.LEAST_DAYS}/{_DAYS}"
_NEAR, _FAR, _ = (2 * rho for rho in rules.BUCKET_CORRELATIONS.values())
_SCALE, _SLOPE = rules.TRANCHE.values()
_LOW, _HIGH = rules.DIGITAL_COLLAR
_X = (
    "(ln(({underlying_price} + {shift})/({strike} + {shift}))"
    " + {volatility}^2 × {exercise_years}/2)/({volatility} × √({exercise_years}))"
)
_X_LOW, _X_HIGH = (_X.replace("{strike}", f"{k} × {{strike}}") for k in rules.DIGITAL_COLLAR)
_EXCHANGES = "{principal_exchanges} × "


def _signed(sign: int, kind: str, digital: bool = False) -> Callable[[Row], bool]:
    """A condition for trades whose delta has this sign, and whose `option` ends in `kind`."""
    return lambda row: (
        math.copysign(1, row["delta"]) == sign
        and row["option"].endswith(kind)
        and _is_digital(row) == digital
    )


def _is_digital(row: Row) -> bool:
    return not math.isnan(row["digital_payoff"])


def _exchanges_often(row: Row) -> bool:
    return bool(row["principal_exchanges"] > 1)


LINES: Lines = {
    "sa_ccr_netting_sets": (
        Line("value", "Value V", "Σ of the trades' values", "CRE52.10"),
        Line("collateral", "Collateral C", COLLATERAL, "CRE52.10, 52.18"),
        Line(
            "nica",
            "Net independent collateral NICA",
            "Initial margin held, less any that is posted and not segregated",
            "CRE52.17",
            when=lambda row: row["nica"] != 0,
        ),
        Line(
            "threshold",
            "Threshold TH",
            "The counterparty's, at its rating today",
            "CRE52.18",
            when=lambda row: row["threshold"] > 0,
        ),
        Line(
            "mpor_days",
            "Margin period of risk",
            "Business days: as stated, or the floor if longer. That is 9 + N for margin every N "
            "days, at least 20 if large or illiquid, and doubled after disputes",
            "CRE52.50–51",
        ),
        Line(
            "replacement_cost",
            "Replacement cost RC",
            "max(V − C, TH + MTA − NICA, 0)",
            "CRE52.18",
            "max({value} − {collateral}, {threshold} + {mta} − {nica}, 0)",
            has("treatment", "margined"),
        ),
        Line(
            "replacement_cost",
            "Replacement cost RC",
            "max(V − C, 0)",
            "CRE52.10",
            "max({value} − {collateral}, 0)",
        ),
        Line(
            "add_on",
            "Add-on A",
            " + ".join(ASSET_CLASSES),
            "CRE52.25",
            " + ".join(f"{{add_on_{name}}}" for name in ASSET_CLASSES),
        ),
        Line(
            "multiplier",
            "Multiplier m",
            "1, since there is no add-on",
            "CRE52.23",
            when=lambda row: row["add_on"] == 0,
        ),
        Line(
            "multiplier",
            "Multiplier m",
            f"min(1, {_FLOOR} + {1 - _FLOOR} exp((V − C)/({2 * (1 - _FLOOR)} A)))",
            "CRE52.23",
            f"min(1, {_FLOOR} + {1 - _FLOOR} × exp(({{value}} − {{collateral}})"
            f"/({2 * (1 - _FLOOR)} × {{add_on}})))",
        ),
        Line("pfe", "Potential future exposure", "m A", "CRE52.20", "{multiplier} × {add_on}"),
        Line(
            "ead",
            "Exposure at default",
            "Capped at the unpaid premium of sold protection or options",
            "CRE52.1 FAQ1–2",
            "min({alpha} × ({replacement_cost} + {pfe}), {premium_cap})",
        ),
        Line(
            "ead",
            "Exposure at default",
            "α (RC + PFE)",
            "CRE52.1",
            "{alpha} × ({replacement_cost} + {pfe})",
        ),
        Line(
            "unmargined_ead",
            "Cap, which does not bind",
            "The EAD as if unmargined",
            "CRE52.2",
            when=has("treatment", "margined"),
        ),
        Line(
            "margined_ead",
            "EAD as margined, not used",
            "It is above the unmargined EAD, its cap",
            "CRE52.2",
            when=has("treatment", "capped"),
        ),
    ),
    "sa_ccr_collateral": (
        Line(
            "haircut",
            "Haircut H",
            "(The asset's + 8% for another currency) × √(days/10)",
            "CRE52.5, 52.10 FAQ1",
        ),
        Line(
            "value",
            "Held, after its haircut",
            "Market value × (1 − H)",
            "CRE52.11",
            "{market_value} × (1 − {haircut})",
            lambda row: row["market_value"] > 0,
        ),
        Line(
            "value",
            "Posted, after its haircut",
            "Market value × (1 + H)",
            "CRE52.11",
            "{market_value} × (1 + {haircut})",
        ),
    ),
    "sa_ccr_hedging_sets": (
        Line(
            "effective_notional",
            "Effective notional",
            f"√(D₁² + D₂² + D₃² + {_NEAR} D₁D₂ + {_NEAR} D₂D₃ + {_FAR} D₁D₃), by maturity bucket",
            "CRE52.57",
            f"√({{bucket_1}}^2 + {{bucket_2}}^2 + {{bucket_3}}^2"
            f" + {_NEAR} × {{bucket_1}} × {{bucket_2}} + {_NEAR} × {{bucket_2}} × {{bucket_3}}"
            f" + {_FAR} × {{bucket_1}} × {{bucket_3}})",
        ),
        Line(
            "effective_notional",
            "Effective notional",
            "|Σ D| over the pair's trades, all restated in one order of its currencies",
            "CRE52.59 FAQ1",
        ),
        Line(
            "systematic",
            "Systematic part",
            "Σ ρ a over entities, a = SF Σ D",
            "CRE52.61, 52.66, 52.70",
        ),
        Line("idiosyncratic", "Idiosyncratic part", "√(Σ (1 − ρ²) a²)", "CRE52.61, 52.66, 52.70"),
        Line(
            "add_on",
            "Add-on",
            "SF × effective notional. Unmargined trades in a margined netting set offset only one"
            " another",
            "CRE52.74",
            "{factor} × {effective_notional}",
            lambda row: row["hedging_set"].endswith(", unmargined trades"),
        ),
        Line(
            "add_on",
            "Add-on",
            "SF × effective notional. Inflation does not offset nominal rates",
            "CRE52.57 FAQ1",
            "{factor} × {effective_notional}",
            lambda row: row["hedging_set"].endswith(" inflation"),
        ),
        Line(
            "add_on",
            "Add-on",
            "SF × effective notional",
            "CRE52.57, 52.59",
            "{factor} × {effective_notional}",
        ),
        Line(
            "add_on",
            "Add-on",
            "√(systematic² + idiosyncratic²)",
            "CRE52.61, 52.66, 52.70",
            "√({systematic}^2 + {idiosyncratic}^2)",
        ),
    ),
    "sa_ccr_trades": (
        Line(
            "duration",
            "Supervisory duration SD",
            f"max((e^(−{_R} S) − e^(−{_R} E))/{_R}, {_LEAST})",
            "CRE52.34",
            f"max((exp(−{_R} × {{start_years}}) − exp(−{_R} × {{end_years}}))/{_R}, {_LEAST})",
        ),
        Line(
            "adjusted_notional",
            "Adjusted notional d",
            f"That of two options, struck at {_LOW} K and {_HIGH} K, which pay the digital's "
            "amount",
            "CRE52.42(3)",
            when=_is_digital,
        ),
        Line(
            "adjusted_notional",
            "Adjusted notional d",
            "Exchanges of principal × notional × SD",
            "CRE52.37(4), 52.34",
            _EXCHANGES + "{notional} × {duration}",
            _exchanges_often,
        ),
        Line(
            "adjusted_notional",
            "Adjusted notional d",
            "Exchanges of principal × notional",
            "CRE52.37(4)",
            _EXCHANGES + "{notional}",
            _exchanges_often,
        ),
        Line(
            "adjusted_notional",
            "Adjusted notional d",
            "Notional × SD",
            "CRE52.34",
            "{notional} × {duration}",
        ),
        Line("adjusted_notional", "Adjusted notional d", "The notional", "CRE52.35–36"),
        Line(
            "shift",
            "Shift λ",
            "As stated for the currency, or what lifts the lowest rate or strike to 0.1%",
            "CRE52.40 FAQ2",
            when=lambda row: row["shift"] > 0,
        ),
        *(
            Line(
                "delta",
                "Supervisory delta δ",
                f"{outer}(Φ(x at {_LOW} K) − Φ(x at {_HIGH} K))",
                "CRE52.42(3)",
                f"{outer}(Φ({_X_LOW}) − Φ({_X_HIGH}))",
                _signed(sign, "", digital=True),
            )
            for sign, outer in ((1, ""), (-1, "−"))
        ),
        *(
            Line(
                "delta",
                "Supervisory delta δ",
                f"{outer}Φ({inner}x), x = (ln((P + λ)/(K + λ)) + σ²T/2)/(σ√T)",
                "CRE52.40",
                f"{outer}Φ({inner}{_X})",
                _signed(sign, kind),
            )
            for sign, outer in ((1, ""), (-1, "−"))
            for kind, inner in (("call", ""), ("put", "−"))
        ),
        *(
            Line(
                "delta",
                "Supervisory delta δ",
                f"{outer}{_SCALE}/((1 + {_SLOPE} attachment)(1 + {_SLOPE} detachment))",
                "CRE52.41",
                f"{outer}{_SCALE}/((1 + {_SLOPE} × {{attachment}})"
                f" × (1 + {_SLOPE} × {{detachment}}))",
                _signed(sign, ""),
            )
            for sign, outer in ((1, ""), (-1, "−"))
        ),
        Line(
            "delta",
            "Supervisory delta δ",
            "+1 if long in the hedging set's risk factor, else −1",
            "CRE52.39",
        ),
        Line(
            "maturity_factor",
            "Maturity factor MF",
            f"{rules.MARGINED_SCALE} √(MPoR/{_DAYS})",
            "CRE52.52",
            f"{rules.MARGINED_SCALE} × √({{mpor_days}}/{_DAYS})",
        ),
        Line(
            "maturity_factor",
            "Maturity factor MF",
            f"√(min(max(M, {_LEAST}), 1)), where M ends when its value is next reset to 0",
            "CRE52.37(5), 52.48",
            f"√(min(max(min({{maturity_years}}, {{value_reset_years}}), {_LEAST}), 1))",
        ),
        Line(
            "maturity_factor",
            "Maturity factor MF",
            f"√(min(max(M, {_LEAST}), 1))",
            "CRE52.48",
            f"√(min(max({{maturity_years}}, {_LEAST}), 1))",
        ),
        Line(
            "effective_notional",
            "Effective notional D",
            "δ d MF, and no larger than the payoff over SF",
            "CRE52.42(3)",
            "max(−{digital_payoff}/{factor}, min({delta} × {adjusted_notional} × "
            "{maturity_factor}, {digital_payoff}/{factor}))",
        ),
        Line(
            "effective_notional",
            "Effective notional D",
            "δ d MF",
            "CRE52.30",
            "{delta} × {adjusted_notional} × {maturity_factor}",
        ),
        Line(
            "factor",
            "Supervisory factor SF",
            "By subclass; × 0.5 for a basis, × 5 for volatility",
            "CRE52.72",
        ),
    ),
}
