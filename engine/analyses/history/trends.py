"""A book's figures over time, and its breaches with their age."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from engine.analyses.capital.regimes import REGIMES
from engine.analyses.history.days import Day, History
from engine.notes import Caution
from engine.scenario.faults import listing

_DATE = "datetime64[us]"
_BREACH_COLUMNS = {
    **dict.fromkeys(("counterparty", "status"), "str"),
    **dict.fromkeys(("since", "ended"), _DATE),
    "age_days": "int64",
    "may_be_older": "bool",
    "band": "str",
    **dict.fromkeys(("limit", "excess", "use", "highest_use"), "float64"),
}


def _row(day: Day) -> dict[str, Any]:
    breached = int((day.figures.counterparties["status"] == "breach").sum())
    return {"date": day.date, **day.figures.totals, "names_in_breach": breached}


def book_history(history: History) -> pd.DataFrame:
    """The book's totals on each day."""
    return pd.DataFrame(map(_row, history.days)).astype({"date": _DATE})


def counterparty_history(history: History) -> pd.DataFrame:
    """Each counterparty's figures on each day that it was in the book."""
    days = history.days
    tables = [day.figures.counterparties for day in days]
    rows = pd.concat(tables, ignore_index=True)
    dates = np.array([day.date for day in days], _DATE)
    rows.insert(0, "date", dates.repeat(list(map(len, tables))))
    return rows


def run_list(history: History) -> pd.DataFrame:
    """Every run, the last first. One is `replaced` by a later run for its valuation date."""
    standing = set(history.days)
    rows = [
        {"run": run.run, "recorded_at": run.recorded_at, "replaced": run not in standing}
        | _row(run)
        | {"version": run.version, "input_digest": run.input_digest}
        for run in reversed(history.runs)
    ]
    return pd.DataFrame(rows).astype({"date": _DATE})


def breaches(history: History) -> pd.DataFrame:
    """A row for each spell that a counterparty spent over a limit: the open ones, oldest first,
    and then those that ended. Amounts are those of its last day in breach.

    A spell ends on the first day that shows the limit kept or removed. A day on which the limit
    was not measured ends nothing. Its age is in calendar days, to that day or the last one.
    """
    days, ended = history.days, list[dict[str, Any]]()
    ongoing: dict[str, dict[str, Any]] = {}
    for day in days:
        rows = day.figures.counterparties
        statuses = dict(zip(rows["counterparty"], rows["status"], strict=True))
        was_simulated = not np.isnan(day.figures.totals["largest_pfe"])
        for name, spell in list(ongoing.items()):
            spell["age_days"] = (day.date - spell["since"]).days
            if was_simulated and statuses.get(name) not in ("breach", "unmeasured"):
                ended.append(ongoing.pop(name) | {"status": "ended", "ended": day.date})
        for row in rows[rows["status"] == "breach"].to_dict("records") if len(rows) else ():
            begun = {"since": day.date, "age_days": 0, "may_be_older": day is days[0]}
            spell = ongoing.setdefault(row["counterparty"], begun)
            spell |= {name: row[name] for name in ("counterparty", "band", "limit", "use")}
            spell |= {"status": "open", "excess": -row["headroom"]}
            spell["highest_use"] = np.fmax(spell.get("highest_use", np.nan), row["use"])
    spells = [*ongoing.values(), *reversed(ended)]
    return pd.DataFrame(spells, columns=list(_BREACH_COLUMNS)).astype(_BREACH_COLUMNS)


def age_in_words(spell: Any) -> str:
    """What follows "The breach" in a sentence, for an open row of `breaches`."""
    days, since = int(spell["age_days"]), f"{spell['since']:%d %b %Y}"
    if not days:
        return "may be older than the history" if spell["may_be_older"] else f"is new on {since}"
    length = f"{days:,} day" if days == 1 else f"{days:,} days"
    if spell["may_be_older"]:
        return f"has lasted at least {length}, since the history began on {since}"
    return f"has lasted {length}, since {since}"


def history_notes(history: History) -> Iterator[tuple[str, str]]:
    """What makes the days less than comparable."""
    days = history.days
    if len(levels := dict.fromkeys(f"{100 * day.quantile:g}%" for day in days)) > 1:
        yield "PFE", Caution(f"Its quantile is not the same on all days: {listing(levels, 'and')}.")
    if len(regimes := dict.fromkeys(day.regime for day in days)) > 1:
        titles = (REGIMES[name].title if name in REGIMES else name for name in regimes)
        yield (
            "Capital",
            Caution(f"Its rules are not the same on all days: {listing(titles, 'and')}."),
        )
    if len(versions := dict.fromkeys(day.version for day in days)) > 1:
        names = listing(versions, "and")
        yield "Versions", f"Wrongway {names} recorded these days, and their methods may differ."
    for column, title in (("largest_pfe", "PFE"), ("cva", "CVA"), ("capital", "Capital")):
        if blank := [day.date for day in days if np.isnan(day.figures.totals[column])]:
            dates = listing(blank, "and", 3)
            yield title, Caution(f"The book has no figure on {dates}. Open the day to see why.")
