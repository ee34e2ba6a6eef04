"""A yield curve of ORE's curveconfig.xml, as the quotes that it is built from."""

import math
from collections.abc import Callable
from datetime import date
from fnmatch import fnmatchcase

from engine.files.importers import names
from engine.files.importers.elements import Node, UnsupportedError, parse_date
from engine.files.importers.legs import Row
from engine.files.importers.ore.inputs import Inputs
from engine.market import dates
from engine.market.indices import Index

_FREQUENCIES = {
    **dict.fromkeys(("annual", "a"), "12M"),
    **dict.fromkeys(("semiannual", "s"), "6M"),
    **dict.fromkeys(("quarterly", "q"), "3M"),
    **dict.fromkeys(("monthly", "m"), "1M"),
    **dict.fromkeys(("lunarmonth", "l"), "28D"),
    **dict.fromkeys(("once", "z"), dates.ONCE),
}
_COMPOUNDINGS = {"12M": "annual", "6M": "semiannual", "3M": "quarterly"}
_INTERPOLATIONS = {("Discount", "LogLinear"): "log-linear", ("Zero", "Linear"): "linear-zero"}
_Key = list[str]
"""The parts of a quote's name, such as IR_SWAP, RATE, EUR, 2D, 6M and 10Y."""


def _tenor(text: str) -> str:
    if found := text if dates.TENOR.fullmatch(text) else names.tenor(text):
        return found
    raise UnsupportedError(f"it has a quote whose term, {text}, is not a tenor")


def _day_count(convention: Node, path: str) -> str:
    stated = names.day_count(convention.need(path))
    return "30/360" if stated == names.US_30_360 else stated


def _start(inputs: Inputs, text: str, calendar: str) -> date:
    """The day on which a quote starts, which is so many business days from today."""
    if not _tenor(text).endswith("D"):
        raise UnsupportedError(f"it has a quote that starts in {text}")
    return dates.from_serial(
        dates.shift(dates.serial(inputs.today), int(_tenor(text)[:-1]), calendar)
    )


def _starting(inputs: Inputs, text: str, index: Index) -> Row:
    return {} if text == f"{index.spot_lag}D" else {"start": _start(inputs, text, index.calendar)}


def _deposit(inputs: Inputs, convention: Node, key: _Key, _: float) -> Row:
    if convention.flag("IndexBased"):
        name = convention.word("Index")
        index = inputs.find_index(name) or inputs.find_index(f"{name}-3M")
        if index is None:
            raise convention.need("Index").refused("is not an index that is known here")
        calendar, day_count = index.calendar, index.day_count
    else:
        calendar = names.calendar(convention.all("Calendar"))
        day_count = _day_count(convention, "DayCounter")
    row: Row = {"kind": "deposit", "calendar": calendar, "day_count": day_count}
    if overnight := {("0D", "1D"): "ON", ("1D", "1D"): "TN"}.get((key[-2], key[-1])):
        return row | {"tenor": overnight}
    start, tenor = _start(inputs, key[-2], calendar), _tenor(key[-1])
    if tenor.endswith("D") and key[-1].endswith("D"):
        end = dates.shift(dates.serial(start), int(tenor[:-1]), calendar)
        return row | {"start": start, "tenor": dates.from_serial(end)}
    return row | {"start": start, "tenor": tenor}


def _swap(inputs: Inputs, convention: Node, key: _Key, _: float) -> Row:
    index = inputs.index(convention.need("Index"))
    if convention.text("FloatFrequency") and not index.is_overnight:
        raise UnsupportedError("its swaps compound their floating rate")
    dated = parse_date(key[-3]), parse_date(key[-1])
    row: Row = {
        "kind": "ois" if index.is_overnight else "swap",
        "index": index.name,
        "tenor": dated[1] or _tenor(key[-1]),
        "day_count": _day_count(convention, "FixedDayCounter"),
        "frequency": convention.choice("FixedFrequency", _FREQUENCIES, "Annual"),
        "payment_lag": convention.count("PaymentLag", 0),
    }
    if convention.text("FixedCalendar"):
        row["calendar"] = names.calendar(convention.all("FixedCalendar"))
    lag = f"{convention.count('SpotLag', index.spot_lag)}D"  # ORE takes it from the convention.
    return row | ({"start": dated[0]} if dated[0] else _starting(inputs, lag, index))


def _fra(inputs: Inputs, convention: Node, key: _Key, _: float) -> Row:
    index, months = inputs.index(convention.need("Index")), names.tenor(key[-2]) or ""
    if (
        key[0] != "FRA"
        or not index.tenor.endswith("M")
        or not (months.endswith("M") or months == "0D")
    ):
        raise UnsupportedError("its FRAs are not quoted in whole months")
    first = int(months[:-1])
    return {"kind": "fra", "index": index.name, "tenor": f"{first}x{first + int(index.tenor[:-1])}"}


def _pillar(inputs: Inputs, convention: Node, text: str) -> date:
    if day := parse_date(text):
        return day
    lag, calendar = (
        f"{convention.count('SpotLag', 0)}D",
        names.calendar(convention.all("TenorCalendar")),
    )
    spot = _start(inputs, lag, names.calendar(convention.all("SpotCalendar")))
    rule = names.rule(convention, "RollConvention", "following")
    return dates.adjust(dates.add_tenor(spot, _tenor(text)), calendar, rule)


def _zero(inputs: Inputs, convention: Node, key: _Key, _: float) -> Row:
    compounding = (convention.text("Compounding") or "Continuous").lower()
    if compounding == "compounded":
        every = convention.choice("CompoundingFrequency", _FREQUENCIES, "Annual")
        compounding = _COMPOUNDINGS.get(every, every)
    if compounding not in ("continuous", "simple", *_COMPOUNDINGS.values()):
        raise convention.need("Compounding").refused()
    row = {
        "kind": "zero",
        "compounding": compounding,
        "day_count": _day_count(convention, "DayCounter"),
    }
    return row | {"tenor": _pillar(inputs, convention, key[-1])}


def _discount(inputs: Inputs, convention: Node, key: _Key, factor: float) -> Row:
    day = _pillar(inputs, convention, key[-1])
    if factor <= 0:
        raise UnsupportedError("it has a discount factor that is not positive")
    rate = -math.log(factor) * dates.YEAR / max((day - inputs.today).days, 1)
    basis = {"compounding": "continuous", "day_count": "ACT/365F"}
    return {"kind": "zero", "tenor": day, "rate": rate} | basis


_SEGMENTS: dict[str, Callable[[Inputs, Node, _Key, float], Row]] = {
    "Deposit": _deposit,
    "OIS": _swap,
    "Swap": _swap,
    "FRA": _fra,
    "Zero": _zero,
    "Discount": _discount,
}


def interpolation(config: Node) -> str:
    """The `interpolation` of a [rates] section that is the same as a curve's."""
    variable = config.text("InterpolationVariable") or "Discount"
    method = config.text("InterpolationMethod") or ("Linear" if variable == "Zero" else "LogLinear")
    if (variable, method) not in _INTERPOLATIONS:
        raise UnsupportedError(f"it is interpolated {method} in {variable}")
    return _INTERPOLATIONS[variable, method]


def quotes_of(inputs: Inputs, config: Node, discount_id: str) -> list[Row]:
    """A YieldCurve's rows of `curves`, without their currency. Raises `UnsupportedError`.

    Its swaps must be discounted on the curve `discount_id`, as they will be in the scenario.
    """
    rows = []
    for segment in config.need("Segments").children:
        kind, convention = segment.text("Type"), inputs.convention(segment.text("Conventions"))
        if kind not in _SEGMENTS:
            raise UnsupportedError(f"it has a segment of the type {kind or segment.tag}")
        if convention is None and kind != "Discount":
            raise UnsupportedError(f"no conventions.xml has {segment.text('Conventions')}")
        discounted_on = config.text("DiscountCurve") or config.text("CurveId")
        if kind in ("OIS", "Swap") and discounted_on != discount_id:
            raise UnsupportedError(
                f"its swaps are discounted on {discounted_on}, not {discount_id}"
            )
        for pattern in (each.value for each in segment.all("Quotes/Quote")):
            matching = (
                (n for n in inputs.quotes if fnmatchcase(n, pattern))
                if "*" in pattern
                else [pattern]
            )
            for name in sorted(filter(inputs.quotes.__contains__, matching)):
                value = inputs.quotes[name]
                row = _SEGMENTS[kind](inputs, convention or segment, name.split("/"), value)
                if not (isinstance(row["tenor"], date) and row["tenor"] <= inputs.today):
                    rows.append({"rate": value} | row)
    if not rows:
        raise UnsupportedError(f"the market file has none of its quotes for {inputs.today}")
    return rows
