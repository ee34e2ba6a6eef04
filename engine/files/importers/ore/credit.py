"""Each name's credit curve: from ORE's curves report, or from the market file's quotes."""

import math
from collections import defaultdict
from datetime import date

import numpy as np

from engine.files.importers import names
from engine.files.importers.book import Book, Tables
from engine.files.importers.elements import parse_date
from engine.files.importers.legs import Row
from engine.files.importers.ore.inputs import Inputs
from engine.files.importers.ore.report import Report
from engine.market import dates
from engine.scenario.common import MOST_YEARS
from engine.scenario.faults import listing
from engine.scenario.placeholders import MARK, PLACEHOLDER_HAZARD

USUAL_RECOVERY = 0.4
_SAME_HAZARD = 1e-6
_Hazards = list[tuple[date, float]]
"""Default intensities a year, each up to its day."""


def maturity_of(text: str, today: date) -> date | None:
    """The day that the last part of a quote's name stands for: a tenor, or a date."""
    if (tenor := names.tenor(text)) is None:
        return parse_date(text)
    return dates.add_tenor(today, tenor) if dates.tenor_years(tenor) <= MOST_YEARS else None


def _quotes_of(inputs: Inputs, name: str, kind: str) -> dict[str, float]:
    """A name's quotes of one kind by their last part, for one seniority and currency.

    curveconfig.xml lists them. Without it they are found by the curve's id, such as ACME_SR_USD.
    """
    specification = inputs.assignments("DefaultCurves").get(name)
    quotes = inputs.quotes_under(kind)
    if config := inputs.curve_config(specification, "DefaultCurves"):
        listed = {node.value for node in config.descendants()}
        patterns = tuple(each.partition("*")[0] for each in listed if "*" in each)
        found = ((f"{kind}/{'/'.join(key)}", key[-1], value) for key, value in quotes.items())
        return {
            last: v for whole, last, v in found if whole in listed or whole.startswith(patterns)
        }
    curves: dict[tuple[str, ...], dict[str, float]] = defaultdict(dict)
    for key, value in sorted(quotes.items()):
        curves[key[:3]][key[-1]] = value
    curve_id = (specification or "").split("/")[-1]
    found_by_id = [key for key in curves if "_".join(key) == curve_id]
    chosen = found_by_id or sorted((k for k in curves if k[0] == name), key=lambda k: "SR" not in k)
    if len(chosen) > 1:
        inputs.notes.append(f"{name} has several credit curves: {'/'.join(chosen[0])} is taken.")
    return curves[chosen[0]] if chosen else {}


def _reported_hazards(report: Report | None, name: str) -> _Hazards:
    if report is None or name not in report.columns:
        return []
    cumulative = np.append(0.0, -np.log(report.columns[name]))
    rates = np.diff(cumulative) / np.diff(report.times, prepend=0.0)
    return list(zip(report.days, np.maximum(rates, 0).tolist(), strict=True))


def _quoted_hazards(inputs: Inputs, name: str) -> _Hazards:
    config = inputs.curve_config(inputs.assignments("DefaultCurves").get(name), "DefaultCurves")
    on_360 = config is not None and "360" in (config.text("DayCounter") or "")
    quotes = _quotes_of(inputs, name, "HAZARD_RATE/RATE").items()
    ends = ((maturity_of(tenor, inputs.today), rate) for tenor, rate in quotes)
    scale = 365 / 360 if on_360 else 1.0
    return sorted((day, scale * rate) for day, rate in ends if day and day > inputs.today)


def _as_bond_spreads(name: str, hazards: _Hazards, today: date) -> list[Row]:
    """With no recovery, a zero-coupon bond's spread is the mean hazard rate to its maturity."""
    rows, cumulative, previous = [], 0.0, today
    for (day, rate), (_, following) in zip(hazards, [*hazards[1:], (today, math.inf)], strict=True):
        cumulative, previous = cumulative + rate * (day - previous).days, day
        if abs(following - rate) > _SAME_HAZARD:
            rows.append(
                {"issuer": name, "tenor": day, "bond_spread": cumulative / (day - today).days}
            )
    return rows


def _add_curve(tables: Tables, row: Row, inputs: Inputs, report: Report | None) -> bool:
    """Whether the name has a curve, which is then added."""
    name = row["counterparty"]
    spreads = _quotes_of(inputs, name, "CDS/CREDIT_SPREAD")
    quoted = _quoted_hazards(inputs, name)
    hazards = _reported_hazards(report, name) or quoted
    usable = {t: s for t, s in spreads.items() if dates.TENOR.fullmatch(t) or parse_date(t)}
    if usable and not (quoted and hazards is not quoted):
        ordered = sorted(usable, key=lambda tenor: maturity_of(tenor, inputs.today) or date.min)
        tables["credit_spreads"] += [
            {"name": name, "tenor": parse_date(t) or t, "spread": usable[t]} for t in ordered
        ]
    elif hazards and np.ptp([rate for _, rate in hazards]) <= _SAME_HAZARD:
        row["hazard_rate"] = round(hazards[-1][1], 10)
    elif hazards:
        row["credit_model"] = name
        tables["credit_models"].append(
            {"name": name, "model": "bonds", "issuer": name, "recovery": 0}
        )
        tables["bond_yields"] += _as_bond_spreads(name, hazards, inputs.today)
    return bool(usable or hazards)


def credit_tables(book: Book, inputs: Inputs, report: Report | None) -> tuple[Tables, str | None]:
    """The counterparties with their curves, and the bank's own name if it has a curve too."""
    tables: Tables = defaultdict(list)
    parties = list(dict.fromkeys(entry.counterparty for entry in book.entries))
    own_name, assumed = inputs.parameter("dvaName"), []
    own_name = None if own_name in parties else own_name
    for name in filter(None, [*parties, own_name]):
        recovery = next(iter(_quotes_of(inputs, name, "RECOVERY_RATE/RATE").values()), None)
        row = {"counterparty": name, "recovery": USUAL_RECOVERY if recovery is None else recovery}
        if _add_curve(tables, row, inputs, report):
            assumed += [name] if recovery is None else []
        elif name == own_name:
            inputs.notes.append(
                f"The bank's own name, {name}, has no credit curve: there is no DVA."
            )
            own_name = None
            break
        else:
            row |= {"hazard_rate": PLACEHOLDER_HAZARD, "extra": (MARK,)}
        tables["counterparties"].append(row)
    if assumed:
        book.gaps["recovery"] = (
            f"The files have no recovery for {listing(assumed, 'or', 4)}: it is taken as "
            f"{USUAL_RECOVERY:.0%}."
        )
    return dict(tables), own_name
