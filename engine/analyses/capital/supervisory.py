"""SA-CCR's terms for each trade: its place, adjusted notional, delta and supervisory factor."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from engine.analyses.capital import parameters as rules
from engine.analyses.capital.rulebooks import Rulebook
from engine.analyses.tables import texts
from engine.runtime.arrays import BoolArray, FloatArray, Floats, IntArray

LEAST_YEARS = rules.LEAST_DAYS / rules.BUSINESS_DAYS
_OPTION_TERMS = ("underlying_price", "strike", "exercise_years")
_LACKS = (
    *("", *_OPTION_TERMS),
    *("a larger shift in rate_shifts", "a positive underlying_price and strike"),
)
"""What an option may lack, by number."""
_ALIASES = {
    "credit unrated": "credit BBB",
    "commodity gold": "commodity other",
    "commodity precious_metal": "commodity other",
}


def supervisory_duration(start: Floats, end: Floats) -> FloatArray:
    """SD of CRE52.34, for a period between two times in years."""
    rate = rules.SUPERVISORY_RATE
    return np.asarray(np.maximum((np.exp(-rate * start) - np.exp(-rate * end)) / rate, LEAST_YEARS))


class _Kind(NamedTuple):
    """The text cells of a row. A book has few kinds, so each is read only once."""

    asset_class: str
    subclass: str
    hedging_set: str
    entity: str
    risk_kind: str
    option: str
    direction: str
    lacks: str

    @property
    def parameters(self) -> tuple[float, float, float]:
        """The factor, correlation and volatility. One currency pair is one risk factor."""
        key = f"{self.asset_class} {self.subclass}".strip()
        if (found := rules.SUPERVISORY.get(_ALIASES.get(key, key))) is None:
            return np.nan, np.nan, np.nan
        return found["factor"], found.get("correlation", 1.0), found["volatility"]

    def own_hedging_set(self, simplified: bool) -> str:
        """Basis, volatility and inflation trades have hedging sets of their own. The simplified
        method keeps only that of inflation.
        """
        if not self.risk_kind or (simplified and self.risk_kind != "inflation"):
            return self.hedging_set
        basis = self.entity if self.risk_kind == "basis" else ""
        return f"{self.hedging_set} {self.risk_kind} {basis}".strip()

    def component(self, bucket: str) -> str:
        return {"rates": bucket, "fx": self.hedging_set}.get(self.asset_class, self.entity)


def _distinct(*codes: IntArray) -> tuple[IntArray, IntArray]:
    """A number for each row's combination of codes, and the first row that has each number."""
    numbers = np.zeros(len(codes[0]), np.int64)
    for each in codes:
        numbers = pd.factorize(numbers * (each.max(initial=0) + 1) + each)[0].astype(np.int64)
    return numbers, np.flatnonzero(np.diff(np.maximum.accumulate(numbers), prepend=-1))


class _Rows:
    """The table of positions, read as arrays."""

    def __init__(self, table: pd.DataFrame) -> None:
        self.table = table
        words = {name: table[name].array.factorize() for name in _Kind._fields}
        self.codes = {name: codes for name, (codes, _) in words.items()}
        self.kind, first = _distinct(*self.codes.values())
        cells = (np.asarray(texts, object)[codes[first]] for codes, texts in words.values())
        self.kinds = list(map(_Kind, *cells))

    def __getitem__(self, column: str) -> FloatArray:
        return self.table[column].to_numpy(float)

    def each(self, read: Callable[[_Kind], Any], dtype: type = bool) -> Any:
        """What `read` says of each row's kind."""
        return np.array(list(map(read, self.kinds)), dtype)[self.kind]


def _shifts(
    rows: _Rows, options: IntArray, rulebook: Rulebook, stated: Mapping[str, float]
) -> FloatArray:
    """λ of each option. Unless it is stated, it lifts the lowest rate or strike to 0.1%.

    That grows from 0 without a jump. The EU looks at each option. For Basel, a currency's options
    in one netting set share the largest, so that no netting set's EAD depends on another's trades.
    """
    lowest = np.fmin(rows["underlying_price"], rows["strike"])[options]
    rates = rows.each(lambda kind: kind.asset_class == "rates")[options]
    shift = np.where(rates, np.fmax(rules.LEAST_SHIFTED_RATE - lowest, 0.0), 0.0)
    if not rulebook.shifts_each_option:
        netting_sets = rows.table["netting_set"].array.factorize()[0]
        group, first = _distinct(netting_sets[options], rows.codes["hedging_set"][options])
        np.maximum.at(largest := np.zeros(len(first)), group, shift)
        given = rows.each(lambda kind: stated.get(kind.hedging_set, np.nan), float)[options]
        shift = _filled(given, largest[group])
    commodity = rows.each(lambda kind: kind.asset_class == "commodity")[options]
    return np.where(commodity, np.fmax(-rulebook.commodity_shift * lowest, 0.0), shift)


def _option_deltas(
    rows: _Rows, options: IntArray, volatility: FloatArray, shift: FloatArray
) -> tuple[FloatArray, IntArray]:
    """The size of each option's delta, without its sign, and what it lacks of `_LACKS`."""
    from scipy.special import ndtr

    price, strike, years = terms = [rows[name][options] for name in _OPTION_TERMS]
    deviation = volatility * np.sqrt(years)

    def x(level: FloatArray) -> FloatArray:
        top, bottom = (np.where(each + shift > 0, each + shift, np.nan) for each in (price, level))
        return np.asarray((np.log(top) - np.log(bottom)) / deviation + deviation / 2)

    is_call = rows.each(lambda kind: kind.option.endswith("call"))[options]
    plain = ndtr(np.where(is_call, x(strike), -x(strike)))
    low, high = rules.DIGITAL_COLLAR
    collar = ndtr(x(low * strike)) - ndtr(x(high * strike))
    size = np.where(np.isnan(rows["digital_payoff"][options]), plain, collar)
    rates = rows.each(lambda kind: kind.asset_class == "rates")[options]
    problems = [*np.isnan(terms), np.isnan(size) & rates, np.isnan(size)]
    return size, np.select(problems, list(range(1, len(_LACKS))), 0)


def _filled(values: FloatArray, otherwise: Floats) -> FloatArray:
    return np.where(np.isnan(values), otherwise, values)


def _collar_notionals(rows: _Rows, has_duration: BoolArray) -> FloatArray:
    """The notional of the two options that reproduce a digital's payoff (CRE52.42(3))."""
    low, high = rules.DIGITAL_COLLAR
    period = np.maximum(rows["end_years"] - rows["start_years"], LEAST_YEARS)
    per_unit = np.where(has_duration, 1 / period, np.abs(rows["underlying_price"]))
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.asarray(rows["digital_payoff"] / ((high - low) * rows["strike"]) * per_unit)


def _full_terms(
    rows: _Rows,
    has_duration: BoolArray,
    volatility: FloatArray,
    rulebook: Rulebook,
    shifts: Mapping[str, float],
) -> tuple[dict[str, Any], IntArray]:
    """The duration, notional and size of delta, as SA-CCR has them, and each row's `_LACKS`."""
    duration = supervisory_duration(rows["start_years"], rows["end_years"])
    slope, scale = rules.TRANCHE["slope"], rules.TRANCHE["scale"]
    size = _filled(scale / (1 + slope * rows["attachment"]) / (1 + slope * rows["detachment"]), 1.0)
    shift, lacks = np.full(len(size), np.nan), np.zeros(len(size), np.int64)
    is_option = rows.each(lambda kind: kind.option != "")
    if len(at := np.flatnonzero(is_option)):
        shift[at] = _shifts(rows, at, rulebook, shifts)
        size[at], lacks[at] = _option_deltas(rows, at, volatility[at], shift[at])
    terms = {
        "duration": np.where(has_duration, duration, np.nan),
        "notional": _filled(_collar_notionals(rows, has_duration), rows["notional"]),
        "digital_payoff": rows["digital_payoff"],
        "size": size,
        "shift": shift,
        "volatility": np.where(is_option, volatility, np.nan),
    }
    return terms, lacks


def _simplified_terms(rows: _Rows, has_duration: BoolArray) -> dict[str, Any]:
    """The same, under CRR 281(2): no option's delta, no discounting, and no trade split into
    options.
    """
    return {
        "duration": np.where(has_duration, rows["end_years"] - rows["start_years"], np.nan),
        "notional": np.where(rows["embedded"], 0.0, rows["notional"]),
        "size": 1.0,
        **dict.fromkeys(("digital_payoff", "shift", "volatility"), np.nan),
    }


def _ranks(keys: list[tuple[str, ...]]) -> IntArray:
    """Each key's place among the distinct keys, in order."""
    places = {key: place for place, key in enumerate(sorted(set(keys)))}
    return np.array([places[key] for key in keys], np.int64)


def _places(
    rows: _Rows, bucket: IntArray, names: Sequence[str], lacks: IntArray, simplified: bool
) -> dict[str, Any]:
    """Each row's hedging set and component with their codes, and the input that it lacks."""
    number, first = _distinct(rows.kind, bucket, lacks)
    found = []
    for at, band, lack in zip(*(each[first] for each in (rows.kind, bucket, lacks)), strict=True):
        kind: _Kind = rows.kinds[at]
        unnamed = kind.risk_kind == "basis" and not kind.entity and not simplified
        lacking = "entity (the two sides of the basis)" if unnamed else kind.lacks or _LACKS[lack]
        place = kind.asset_class, kind.own_hedging_set(simplified), kind.component(names[band])
        found.append((*place, kind.subclass, lacking))
    columns = {"asset_class": 0, "hedging_set": 1, "component": 2, "lacks": 4}
    return {
        **{name: texts(each[k] for each in found).take(number) for name, k in columns.items()},
        "set_code": _ranks([each[:2] for each in found])[number],
        "component_code": _ranks([each[:4] for each in found])[number],
    }


def supervisory_terms(
    table: pd.DataFrame, rulebook: Rulebook, shifts: Mapping[str, float], simplified: bool
) -> pd.DataFrame:
    """A row for each of the table's. `lacks` names the input without which its `factor` is NaN.

    `set_code` numbers the hedging sets, and `component_code` the maturity buckets and entities.
    """
    rows = _Rows(table)
    factor, correlation, volatility = rows.each(lambda kind: kind.parameters, float).T
    has_duration = rows.each(lambda kind: kind.asset_class in ("rates", "credit"))
    if simplified:
        terms, lacks = _simplified_terms(rows, has_duration), np.zeros(len(table), np.int64)
    else:
        terms, lacks = _full_terms(rows, has_duration, volatility, rulebook, shifts)
        factor = factor * rows.each(lambda kind: rules.KIND_FACTORS.get(kind.risk_kind, 1), float)
    (short, long), end = rules.BAND_EDGES, rows["end_years"]
    if rulebook.one_year_in_first_bucket:
        names, bucket = rules.BANDS, np.searchsorted(rules.BAND_EDGES, end)
    else:
        names, bucket = ("under 1y", *rules.BANDS[1:]), np.digitize(end, [short]) + (end > long)
    terms |= _places(rows, bucket, names, lacks, simplified)
    notional = terms["notional"] * rows["principal_exchanges"]
    terms |= {
        "bucket": bucket,
        "adjusted_notional": notional * _filled(terms["duration"], 1.0),
        "delta": rows.each(lambda k: 1 if k.direction == "long" else -1, float) * terms["size"],
        "factor": np.where(terms["lacks"] == "", factor, np.nan),
        "correlation": correlation,
    }
    return pd.DataFrame(terms, table.index, copy=False)
