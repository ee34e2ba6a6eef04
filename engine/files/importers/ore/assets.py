"""Exchange rates, equities and correlations, from ORE's market file and simulation.xml."""

import math
from collections import defaultdict
from collections.abc import Iterable
from datetime import date, timedelta

import numpy as np

from engine.files.importers import names
from engine.files.importers.book import Tables
from engine.files.importers.elements import Node, UnsupportedError, parse_number
from engine.files.importers.legs import Deal, Row
from engine.files.importers.ore.credit import maturity_of
from engine.files.importers.ore.curves import Curves
from engine.files.importers.ore.inputs import Inputs
from engine.files.importers.ore.rate_models import model_of, numbers
from engine.market import dates

_CLOSE_VOLS = 0.002
"""An option's quoted volatility may differ by this share from the one in use, without a note."""
Vols = dict[date, float]
"""At-the-money volatilities by expiry."""


def _expiry(deal: Deal) -> date:
    expiry: date = deal.row.get("expiry") or deal.row["maturity"]
    return expiry


def vol_at(vols: Vols, day: date, today: date) -> float:
    """Linear in variance between the expiries, and constant outside them."""
    days = np.array([(expiry - today).days for expiry in sorted(vols)])
    variances = days * np.array([vols[expiry] for expiry in sorted(vols)]) ** 2
    at = float(np.clip((day - today).days, days[0], days[-1]))
    return math.sqrt(np.interp(at, days, variances) / at)


def _by_expiry(quotes: Iterable[tuple[str, float]], today: date) -> dict[date, float]:
    dated = ((maturity_of(text, today), value) for text, value in quotes)
    return {day: value for day, value in dated if day and day > today}


def typical_expiry(deals: list[Deal], today: date) -> date:
    """The day for which an asset's one volatility should be right.

    It is the options' mean expiry, weighted by their vegas, or else the linear trades' mean life.
    """
    options = [deal for deal in deals if "option_type" in deal.row and _expiry(deal) > today]
    chosen = options or [deal for deal in deals if deal.last_day > today]
    days = np.array([((_expiry(d) if options else d.last_day) - today).days for d in chosen])
    weights = np.sqrt(days) * [deal.row["notional"] for deal in chosen]
    return today + timedelta(round(np.average(days, weights=weights)) if weights.any() else 365)


def _note_other_expiries(deals: list[Deal], vols: Vols, used: float, today: date) -> None:
    for deal in deals:
        if "option_type" in deal.row and _expiry(deal) > today:
            if _expiry(deal) > max(vols):
                deal.notes.append(
                    f"It expires after the last volatility in use, that for {max(vols)}."
                )
            quoted = vol_at(vols, _expiry(deal), today)
            if abs(quoted / used - 1) > _CLOSE_VOLS:
                deal.notes.append(
                    f"Its expiry is quoted at a volatility of {quoted:.1%}, but all expiries share "
                    f"one, which is fitted to {used:.1%} at the book's typical expiry."
                )


def _volatility(
    inputs: Inputs, model: tuple[str, str], vols: Vols, deals: list[Deal]
) -> Row | None:
    """The columns vol and vol_expiry, or None if neither the quotes nor the model give them."""
    today, stated = inputs.today, model_of(inputs, *model)
    has_options = any("option_type" in d.row and _expiry(d) > today for d in deals)
    fitted = stated is None or stated.flag("Sigma/Calibrate") or has_options
    if vols and fitted:
        expiry = typical_expiry(deals, today)
        _note_other_expiries(deals, vols, vol := vol_at(vols, expiry, today), today)
        return {"vol": vol, "vol_expiry": expiry}
    if stated and (values := numbers(stated, "Sigma/InitialValue")):
        return {"vol": float(np.sqrt(np.mean(np.square(values))))}
    return None


def _expiries(inputs: Inputs, node: Node | None, path: str) -> set[date]:
    listed = ((node and node.text(path)) or "").split(",")
    return {day for text in listed if (day := maturity_of(text.strip(), inputs.today))}


def fx_vols(inputs: Inputs, first: str, second: str) -> Vols:
    """The volatilities of a pair, which are the same either way up.

    ORE uses only the expiries that curveconfig.xml lists. Without that file they are taken to end
    with those to which simulation.xml calibrates the first currency.
    """
    for base, counter in ((first, second), (second, first)):
        quotes = inputs.quotes_under(f"FX_OPTION/RATE_LNVOL/{base}/{counter}").items()
        vols = _by_expiry(((key[0], v) for key, v in quotes if key[-1] == "ATM"), inputs.today)
        specification = inputs.assignments("FxVolatilities").get(base + counter)
        if config := inputs.curve_config(specification, "FXVolatilities"):
            used = _expiries(inputs, config, "Expiries")
        else:
            model = model_of(inputs, "ForeignExchangeModels", first)
            last = max(_expiries(inputs, model, "CalibrationOptions/Expiries"), default=date.max)
            used = {day for day in vols if day <= last}
        if vols:
            return {day: vol for day, vol in vols.items() if day in used} or vols
    return {}


def fx_spot(inputs: Inputs, currency: str, home: str) -> float:
    """A currency's price in the home one: as quoted, or else through one other currency."""
    quotes = {key: value for key, value in inputs.quotes_under("FX/RATE").items() if value > 0}
    prices = {key[::-1]: 1 / value for key, value in quotes.items()} | quotes
    crossed = (
        price * prices[key[-1], home]
        for key, price in sorted(prices.items())
        if key[0] == currency and (key[-1], home) in prices
    )
    if spot := 1.0 if currency == home else prices.get((currency, home)) or next(crossed, None):
        return spot
    raise UnsupportedError(f"The market file has no exchange rate of {currency} against {home}.")


def fx_row(inputs: Inputs, currency: str, home: str, deals: list[Deal]) -> Row:
    """A currency's row of `fx`, which lacks its vol if the files have none."""
    pair = (home, currency) if f"FX/RATE/{home}/{currency}" in inputs.quotes else (currency, home)
    row: Row = {"pair": "".join(pair), "spot": fx_spot(inputs, *pair)}
    if (days := inputs.fx_spot_days({currency, home})) is not None:
        day = dates.shift(dates.serial(inputs.today), days, names.currency_calendar(*pair))
        row["spot_date"] = dates.from_serial(day) if days else inputs.today
    own = [
        deal for deal in deals if "option_type" not in deal.row or set(deal.currencies) >= {*pair}
    ]
    vols = fx_vols(inputs, currency, home)
    return row | (_volatility(inputs, ("ForeignExchangeModels", currency), vols, own) or {})


def _dividend_yield(inputs: Inputs, curves: Curves, name: str, currency: str, day: date) -> float:
    """The constant yield that gives ORE's forward price on one day, on the discount curve."""
    today, spot = inputs.today, inputs.quotes[f"EQUITY/PRICE/{name}/{currency}"]
    config = inputs.curve_config(inputs.assignments("EquityCurves").get(name), "EquityCurves")
    forecasting = config.text("ForecastingCurve") if config else None

    def quoted(kind: str) -> dict[date, float]:
        quotes = inputs.quotes_under(f"{kind}/{name}/{currency}").items()
        return _by_expiry(((key[-1], value) for key, value in quotes), today)

    def years(end: date) -> float:
        return (end - today).days / dates.YEAR

    yields = quoted("EQUITY_DIVIDEND/RATE")
    if not yields or (config and config.text("Type") == "ForwardPrice"):
        yields = {
            end: math.log(spot / price / curves.discount(currency, end, forecasting)) / years(end)
            for end, price in quoted("EQUITY_FWD/PRICE").items()
            if price > 0
        }
    if not yields:
        inputs.notes.append(
            f"The market file has no dividends for {name}: it is taken to pay none."
        )
    ends = sorted(yields) or [day]
    rate = float(np.interp(years(day), [*map(years, ends)], [yields.get(e, 0.0) for e in ends]))
    if forecasting is None or curves.is_discount_curve(currency, forecasting):
        return rate
    gap = curves.discount(currency, day, forecasting) / curves.discount(currency, day)
    return rate + math.log(gap) / years(day)


def _equity_vols(inputs: Inputs, name: str, currency: str, spot: float) -> Vols:
    """At the money, or else at each expiry's strike that is nearest to the spot."""

    def distance(strike: str) -> float:
        return 0.0 if strike.startswith("ATM") else 1 + abs((parse_number(strike) or 0.0) - spot)

    quotes = inputs.quotes_under(f"EQUITY_OPTION/RATE_LNVOL/{name}/{currency}")
    nearest_last = sorted((key for key in quotes if len(key) > 1), key=lambda k: -distance(k[1]))
    return _by_expiry(((key[0], quotes[key]) for key in nearest_last), inputs.today)


def equity_row(inputs: Inputs, curves: Curves, name: str, currency: str, deals: list[Deal]) -> Row:
    """An equity's row, which lacks its vol if the files have none. Raises `UnsupportedError`."""
    if (spot := inputs.quotes.get(f"EQUITY/PRICE/{name}/{currency}", 0.0)) <= 0:
        raise UnsupportedError(f"The market file has no price of {name} in {currency}.")
    day = typical_expiry(deals, inputs.today)
    row: Row = {"name": name, "currency": currency, "spot": spot}
    row["dividend_yield"] = used = _dividend_yield(inputs, curves, name, currency, day)
    for deal in deals:
        if deal.last_day > inputs.today:
            own = _dividend_yield(inputs, curves, name, currency, deal.last_day)
            if abs(error := (own - used) * (deal.last_day - inputs.today).days / dates.YEAR) > 1e-4:
                deal.notes.append(
                    f"{name} has one dividend yield for all dates, which puts this trade's forward "
                    f"price {error:+.2%} from the quoted one."
                )
    vols = _equity_vols(inputs, name, currency, spot)
    return row | (_volatility(inputs, ("EquityModels", name), vols, deals) or {})


def correlations(inputs: Inputs, home: str, foreign: list[str], equities: list[str]) -> list[Row]:
    """Every pair of the simulated factors. As in ORE, one that is not stated is 0."""
    root = inputs.root("Simulation")
    if root is None:
        return []
    factors = {f"IR:{code}": code for code in (home, *foreign)}
    factors |= {f"FX:{code}{home}": f"{code}{home}" for code in foreign}
    factors |= {f"EQ:{name}": name for name in equities}
    stated = {}
    for node in root.all("CrossAssetModel/InstantaneousCorrelations/Correlation"):
        pair, sign = [node.attributes.get(f"factor{k}", "") for k in (1, 2)], 1
        for k, name in enumerate(pair):
            if name.startswith(f"FX:{home}"):
                pair[k], sign = f"FX:{name[6:]}{home}", -sign
        stated[frozenset(pair)] = sign * node.number()
    keys = list(factors)
    return [
        {
            "first": factors[a],
            "second": factors[b],
            "correlation": stated.get(frozenset((a, b)), 0.0),
        }
        for k, a in enumerate(keys)
        for b in keys[k + 1 :]
    ]


def fit_cross_pairs(inputs: Inputs, home: str, deals: list[Deal], tables: Tables) -> None:
    """Gives two foreign currencies the correlation that their cross pair's quoted volatility needs.

    ORE prices an option on that pair on its own quotes, and here it follows from the two others.
    """
    crosses = defaultdict(list)
    for deal in deals:
        if deal.row["type"] == "fx_option" and _expiry(deal) > inputs.today:
            pair = tuple(sorted((deal.row["currency"], deal.row["other_currency"])))
            if home not in pair:
                crosses[pair].append(deal)
    for (first, second), options in crosses.items():
        day, factors = typical_expiry(options, inputs.today), (first + home, second + home)
        quoted = [
            fx_vols(inputs, *pair) for pair in ((first, home), (second, home), (first, second))
        ]
        note = f"Its volatility follows from those of {' and '.join(factors)} and their correlation"
        if all(quoted):
            one, other, cross = (vol_at(vols, day, inputs.today) for vols in quoted)
            value = float(np.clip((one**2 + other**2 - cross**2) / (2 * one * other), -0.99, 0.99))
            kept = [r for r in tables["correlations"] if {r["first"], r["second"]} != set(factors)]
            row = {"first": factors[0], "second": factors[1], "correlation": round(value, 6)}
            tables["correlations"] = [*kept, row]
            note += f", which is set to {value:.2f} for the quoted {cross:.1%}"
        for deal in options:
            deal.notes.append(f"{note}.")
