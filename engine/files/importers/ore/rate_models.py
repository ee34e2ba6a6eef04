"""Each currency's Hull-White model, from the LGM of ORE's simulation.xml and the quoted swaptions.

An LGM with a constant Hull-White reversion a is that model. Its "Hagan" volatility is σ(t) e^(at).
"""

import math
from collections import defaultdict
from collections.abc import Callable
from datetime import date

import numpy as np

from engine.files.importers import names
from engine.files.importers.elements import Node, parse_number
from engine.files.importers.legs import Deal, Row
from engine.files.importers.ore.credit import maturity_of
from engine.files.importers.ore.inputs import Inputs
from engine.market import dates
from engine.notes import Caution
from engine.scenario.placeholders import STARTING_MODEL

_KINDS = {"normal": "RATE_NVOL", "lognormal": "RATE_LNVOL", "shiftedlognormal": "RATE_SLNVOL"}
_USUAL_EXPIRIES = (12, 24, 36, 60, 84, 120, 180, 240, 300)
_MONTH = dates.YEAR / 12
_Surface = dict[int, dict[int, float]]
"""At-the-money volatilities, by the months to expiry and then the months of the swap."""


def _months(text: str, start: date) -> int | None:
    day = maturity_of(text, start)
    return round((day - start).days / _MONTH) if day else None


def _tenor(months: int) -> str:
    return f"{months}M" if months % 12 else f"{months // 12}Y"


def numbers(parent: Node, path: str) -> list[float]:
    """A list of numbers with commas between."""
    found = [parse_number(each) for each in (parent.text(path) or "").split(",") if each.strip()]
    if None in found:
        raise parent.need(path).refused("is not a list of numbers")
    return [each for each in found if each is not None]


def model_of(inputs: Inputs, group: str, name: str) -> Node | None:
    """The element of simulation.xml for one currency or equity, or else the group's default."""
    root = inputs.root("Simulation")
    models = [m for g in (root.all(f"CrossAssetModel/{group}") if root else ()) for m in g.children]
    keyed = {next(iter(each.attributes.values()), "").partition("-")[0]: each for each in models}
    return keyed.get(name) or keyed.get("default")


def _surface(inputs: Inputs, currency: str) -> tuple[str, _Surface, dict[int, float]] | None:
    """The kind of a currency's swaption quotes, the quotes, and each swap length's shift."""
    assigned = inputs.assignments("SwaptionVolatilities")
    specification = next((s for key, s in assigned.items() if key.startswith(currency)), None)
    config = inputs.curve_config(specification, "SwaptionVolatilities")
    parts = (specification or "").split("/")
    quoted_in = parts[1] if len(parts) == 3 and parts[1].isalpha() else currency
    stated = ((config and config.text("VolatilityType")) or "").lower()
    for kind in [stated] if stated in _KINDS else _KINDS:
        surface: _Surface = defaultdict(dict)
        for key, vol in inputs.quotes_under(f"SWAPTION/{_KINDS[kind]}/{quoted_in}").items():
            if key[-1] == "ATM" and len(key) >= 3 and all(map(names.tenor, key[-3:-1])):
                expiry, term = (_months(each, inputs.today) or 0 for each in key[-3:-1])
                surface[expiry][term] = vol
        if surface:
            shifts = inputs.quotes_under(f"SWAPTION/SHIFT/{quoted_in}") if "shift" in kind else {}
            by_term = {_months(key[-1], inputs.today) or 0: shift for key, shift in shifts.items()}
            return kind.removeprefix("shifted"), surface, by_term
    return None


def _between(points: dict[int, float], at: int) -> float:
    return float(np.interp(at, sorted(points), [points[key] for key in sorted(points)]))


def _basket(lgm: Node | None, deals: list[Deal], today: date) -> dict[int, int]:
    """The months of each swap to calibrate to, by the months to its expiry.

    These are ORE's, or else swaps that end with the book. The book's European swaptions take the
    place of their neighbours, since ORE prices those on their own quotes, and here the model does.
    """
    basket: dict[int, int] = {}
    listed = (lgm and lgm.text(f"CalibrationSwaptions/{name}") for name in ("Expiries", "Terms"))
    for expiry, term in zip(*((text or "").split(",") for text in listed), strict=False):
        if months := _months(expiry.strip(), today):
            start = dates.add_tenor(today, f"{months}M")
            basket[months] = _months(term.strip(), start) or 0
    if not basket:
        end = max([24, *(round((deal.last_day - today).days / _MONTH / 12) * 12 for deal in deals)])
        basket = {expiry: end - expiry for expiry in _USUAL_EXPIRIES}
    basket = {expiry: term for expiry, term in basket.items() if expiry > 0 and term >= 12}
    traded: dict[int, tuple[int, int]] = {}
    for row in sorted((deal.row for deal in deals), key=lambda row: row["notional"]):
        if row["type"] == "swaption" and "expiry" in row:
            months = round((row["expiry"] - today).days / _MONTH)
            years = round((row["maturity"] - row["start"]).days / dates.YEAR)
            if months > 0 and years > 0:
                neighbour = min(basket, key=lambda other: abs(other - months), default=months)
                traded[neighbour] = months, 12 * years  # The largest notional comes last.
    kept = {expiry: term for expiry, term in basket.items() if expiry not in traded}
    return dict(sorted((kept | dict(traded.values())).items()))


def _quotes(
    inputs: Inputs, currency: str, basket: dict[int, int], forward: Callable[[int, int], float]
) -> list[Row]:
    if (quoted := _surface(inputs, currency)) is None:
        return []
    kind, surface, shifts = quoted
    rows: list[Row] = []
    for expiry, term in basket.items():
        vol = _between({each: _between(smile, term) for each, smile in surface.items()}, expiry)
        shift = _between(shifts, term) if shifts else None
        if kind == "normal" or forward(expiry, term) + (shift or 0) > 0.001:
            row: Row = {"currency": currency, "expiry": _tenor(expiry), "tenor": _tenor(term)}
            rows.append(row | {"kind": kind, "vol": round(vol, 10), "shift": shift})
    return rows


def _reversion(lgm: Node) -> tuple[float, float]:
    """The mean reversion, and the factor from the stated volatility to Hull-White's at time 0."""
    values = numbers(lgm, "Reversion/InitialValue")
    if len(set(values)) != 1:
        raise lgm.need("Reversion").refused("is supported only as a constant")
    if (lgm.text("Reversion/ReversionType") or "").lower() == "hagan":
        return 0.0, abs(values[0])
    return values[0], 1.0


def _stated_volatility(lgm: Node, years: float) -> Row:
    """σ as simulation.xml states it. A Hagan volatility is followed in steps of a year."""
    (a, scale), times = _reversion(lgm), numbers(lgm, "Volatility/TimeGrid")
    values = numbers(lgm, "Volatility/InitialValue")
    times = times if len(values) > 1 else []
    if len(values) != len(times) + 1:
        raise lgm.need("Volatility").refused("needs one more InitialValue than its TimeGrid has")
    decays = a != 0 and (lgm.text("Volatility/VolatilityType") or "").lower() == "hagan"
    if not decays and len(set(values)) == 1:
        return {"sigma": scale * values[0]}
    steps = sorted({*times, *map(float, range(1, math.ceil(years)))} if decays else times)
    sigmas = []
    for start, end in zip([0.0, *steps], [*steps, (steps or [0])[-1] + 1], strict=True):
        same_variance = (
            2 * a * (end - start) / (math.exp(2 * a * end) - math.exp(2 * a * start) or 1)
        )
        value = values[int(np.searchsorted(times, start, "right"))]
        sigmas.append(scale * value * (math.sqrt(same_variance) if decays else 1.0))
    return {"piecewise": True, "sigma_times": tuple(steps), "sigmas": tuple(sigmas)}


def rate_model(
    inputs: Inputs, currency: str, deals: list[Deal], forward: Callable[[int, int], float]
) -> tuple[Row | None, list[Row]]:
    """A currency's [rates] section, or None if the files have nothing for it, and its quotes.

    `forward` gives a swap's rough forward rate from the months to its start and of its length.
    Raises `UnsupportedError`.
    """
    lgm = model_of(inputs, "InterestRateModels", currency)
    if lgm and lgm.tag != "LGM":
        raise lgm.refused("is a rate model that is not supported")
    section: Row = dict(STARTING_MODEL)
    fitted = True
    if lgm:
        years = max([1.0, *((deal.last_day - inputs.today).days / dates.YEAR for deal in deals)])
        section |= {"a": _reversion(lgm)[0]} | _stated_volatility(lgm, years)
        fitted = lgm.flag("Volatility/Calibrate") and lgm.text("CalibrationType") != "None"
    quotes = _quotes(inputs, currency, _basket(lgm, deals, inputs.today), forward) if fitted else []
    if quotes:
        constant = lgm is not None and lgm.text("Volatility/ParamType") == "Constant"
        free = lgm is not None and lgm.flag("Reversion/Calibrate")
        fit = {"calibrate": True, "calibrate_to": "swaptions", "fixed": None if free else ("a",)}
        fit |= {"piecewise": None if constant else True}
        return STARTING_MODEL | {"a": section["a"]} | fit, quotes
    if lgm and fitted:
        inputs.notes.append(
            Caution(
                f"The market file has no swaption volatilities for {currency}, so its model keeps "
                "the "
                "starting values of simulation.xml.",
                "rates",
            )
        )
    return (section if lgm else None), []
