"""SA-CCR's terms for each trade: its place, adjusted notional, delta and supervisory factor."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from engine.analyses.capital import parameters as rules
from engine.analyses.capital.rulebooks import Rulebook
from engine.runtime.arrays import FloatArray, Floats

LEAST_YEARS = rules.LEAST_DAYS / rules.BUSINESS_DAYS
_OPTION_TERMS = ("underlying_price", "strike", "exercise_years")
_ALIASES = {
    "credit unrated": "credit BBB",
    "commodity gold": "commodity other",
    "commodity precious_metal": "commodity other",
}


def supervisory_duration(start: Floats, end: Floats) -> FloatArray:
    """SD of CRE52.34, for a period between two times in years."""
    rate = rules.SUPERVISORY_RATE
    return np.asarray(np.maximum((np.exp(-rate * start) - np.exp(-rate * end)) / rate, LEAST_YEARS))


def _looked_up(rows: pd.DataFrame) -> pd.DataFrame:
    """The factor, correlation and volatility. One currency pair is one risk factor."""
    table = pd.DataFrame.from_dict(rules.SUPERVISORY, orient="index").fillna({"correlation": 1.0})
    keys = (rows["asset_class"] + " " + rows["subclass"]).str.strip().replace(_ALIASES)
    return table.reindex(keys).set_axis(rows.index)


def _shifts(options: pd.DataFrame, rulebook: Rulebook, stated: Mapping[str, float]) -> FloatArray:
    """λ of each option. Unless it is stated, it lifts the lowest rate or strike to 0.1%.

    That grows from 0 without a jump. The EU looks at each option. For Basel, a currency's options
    in one netting set share the largest, so that no netting set's EAD depends on another's trades.
    """
    lowest = options[["underlying_price", "strike"]].min(axis=1)
    rates = options["asset_class"] == "rates"
    shift = (rules.LEAST_SHIFTED_RATE - lowest).clip(lower=0.0).where(rates, 0.0)
    if not rulebook.shifts_each_option:
        shift = shift.groupby([options["netting_set"], options["hedging_set"]]).transform("max")
        shift = options["hedging_set"].map(dict(stated)).astype(float).fillna(shift)
    commodity = options["asset_class"] == "commodity"
    shift = shift.mask(commodity, (-rulebook.commodity_shift * lowest).clip(lower=0.0))
    return shift.fillna(0.0).to_numpy(float)


def _option_deltas(
    options: pd.DataFrame, volatility: FloatArray, shift: FloatArray
) -> pd.DataFrame:
    """The `size` of each option's delta, without its sign, and what it `lacks`."""
    from scipy.special import ndtr

    price, strike, years = (options[name].to_numpy() for name in _OPTION_TERMS)
    deviation = volatility * np.sqrt(years)

    def x(level: FloatArray) -> FloatArray:
        top, bottom = (np.where(each + shift > 0, each + shift, np.nan) for each in (price, level))
        return np.asarray((np.log(top) - np.log(bottom)) / deviation + deviation / 2)

    plain = ndtr(np.where(options["option"].str.endswith("call"), x(strike), -x(strike)))
    low, high = rules.DIGITAL_COLLAR
    collar = ndtr(x(low * strike)) - ndtr(x(high * strike))
    size = np.where(options["digital_payoff"].isna(), plain, collar)
    blank, rates = (
        [options[name].isna() for name in _OPTION_TERMS],
        options["asset_class"] == "rates",
    )
    lacks = np.select(
        [*blank, np.isnan(size) & rates, np.isnan(size)],
        [*_OPTION_TERMS, "a larger shift in rate_shifts", "a positive underlying_price and strike"],
        "",
    )
    return pd.DataFrame({"size": size, "shift": shift, "lacks": lacks}, options.index)


def _collar_notionals(rows: pd.DataFrame, has_duration: "pd.Series[bool]") -> "pd.Series[float]":
    """The notional of the two options that reproduce a digital's payoff (CRE52.42(3))."""
    low, high = rules.DIGITAL_COLLAR
    period = (rows["end_years"] - rows["start_years"]).clip(lower=LEAST_YEARS)
    per_unit = rows["underlying_price"].abs().mask(has_duration, 1 / period)
    return rows["digital_payoff"] / ((high - low) * rows["strike"]) * per_unit


def _hedging_sets(rows: pd.DataFrame, kind: "pd.Series[str]") -> "pd.Series[str]":
    """Basis, volatility and inflation trades have hedging sets of their own."""
    hedging_set, special = rows["hedging_set"].copy(), kind != ""
    basis = rows["entity"][special].where(kind[special] == "basis", "")
    hedging_set[special] = (hedging_set[special] + " " + kind[special] + " " + basis).str.strip()
    return hedging_set


def _full_terms(
    rows: pd.DataFrame, terms: pd.DataFrame, rulebook: Rulebook, shifts: Mapping[str, float]
) -> pd.DataFrame:
    """The duration, notional, size of delta and hedging set, as SA-CCR has them."""
    has_duration = rows["asset_class"].isin(["rates", "credit"])
    duration = supervisory_duration(rows["start_years"].to_numpy(), rows["end_years"].to_numpy())
    is_option = rows["option"] != ""
    options = _option_deltas(
        rows[is_option],
        terms["volatility"][is_option].to_numpy(),
        _shifts(rows[is_option], rulebook, shifts),
    ).reindex(rows.index)
    slope = rules.TRANCHE["slope"]
    tranche = (
        rules.TRANCHE["scale"] / (1 + slope * rows["attachment"]) / (1 + slope * rows["detachment"])
    )
    lacks = rows["lacks"].where(rows["lacks"] != "", options["lacks"].fillna(""))
    unnamed = (rows["risk_kind"] == "basis") & (rows["entity"] == "")
    return terms.assign(
        hedging_set=_hedging_sets(rows, rows["risk_kind"]),
        duration=np.where(has_duration, duration, np.nan),
        notional=_collar_notionals(rows, has_duration).fillna(rows["notional"]),
        digital_payoff=rows["digital_payoff"],
        size=options["size"].where(is_option, tranche.fillna(1.0)),
        shift=options["shift"].astype(float),
        volatility=terms["volatility"].where(is_option),
        factor=terms["factor"] * rows["risk_kind"].map(rules.KIND_FACTORS).fillna(1.0),
        lacks=lacks.mask(unnamed, "entity (the two sides of the basis)"),
    )


def _simplified_terms(rows: pd.DataFrame, terms: pd.DataFrame) -> pd.DataFrame:
    """The same, under CRR 281(2): no option's delta, no discounting, no basis or volatility set,
    and no trade split into options.
    """
    kind, has_duration = rows["risk_kind"], rows["asset_class"].isin(["rates", "credit"])
    return terms.assign(
        hedging_set=_hedging_sets(rows, kind.where(kind == "inflation", "")),
        duration=(rows["end_years"] - rows["start_years"]).where(has_duration),
        notional=rows["notional"].mask(rows["embedded"], 0.0),
        size=1.0,
        lacks=rows["lacks"],
        **dict.fromkeys(("digital_payoff", "shift", "volatility"), np.nan),
    )


def supervisory_terms(
    rows: pd.DataFrame, rulebook: Rulebook, shifts: Mapping[str, float], simplified: bool
) -> pd.DataFrame:
    """A row for each of `rows`. `lacks` names the input without which its `factor` is NaN.

    `set_code` numbers the hedging sets, and `component_code` the maturity buckets and entities.
    """
    terms, asset_class, end = _looked_up(rows), rows["asset_class"], rows["end_years"].to_numpy()
    if simplified:
        terms = _simplified_terms(rows, terms)
    else:
        terms = _full_terms(rows, terms, rulebook, shifts)
    short, long = rules.BAND_EDGES
    if rulebook.one_year_in_first_bucket:
        names, bucket = rules.BANDS, np.searchsorted(rules.BAND_EDGES, end)
    else:
        names, bucket = ("under 1y", *rules.BANDS[1:]), np.digitize(end, [short]) + (end > long)
    component = rows["entity"].mask(asset_class == "rates", np.array(names, object)[bucket])
    notional = terms["notional"] * rows["principal_exchanges"]
    terms = terms.assign(
        asset_class=asset_class,
        component=component.mask(asset_class == "fx", rows["hedging_set"]),
        bucket=bucket,
        adjusted_notional=notional * terms["duration"].fillna(1.0),
        delta=np.where(rows["direction"] == "long", 1.0, -1.0) * terms["size"],
        factor=terms["factor"].where(terms["lacks"] == ""),
    )
    sets = ["asset_class", "hedging_set"]
    return terms.assign(
        set_code=terms.groupby(sets).ngroup(),
        component_code=terms.assign(subclass=rows["subclass"])
        .groupby([*sets, "component", "subclass"])
        .ngroup(),
    )
