"""How much of each PFE limit is used."""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from engine.analyses.what_if.risk_summary import BookRisk
from engine.market.dates import YEAR, add_tenor
from engine.notes import Caution
from engine.runtime.arrays import FloatArray, IntArray
from engine.scenario import Scenario
from engine.scenario.derived import per_scenario
from engine.scenario.faults import listing
from engine.scenario.what_if import PfeLimit

NEAR = 0.9
"""The use from which a limit is called near."""
_COLUMNS = {
    **dict.fromkeys(("counterparty", "band"), "str"),
    **dict.fromkeys(("from_time", "to_time", "limit", "peak_pfe", "peak_pfe_se"), "float64"),
    **dict.fromkeys(("use", "headroom"), "float64"),
    "status": "str",
    "first_breach": "datetime64[us]",
}


@dataclass(frozen=True)
class Band:
    """The days after `after`, up to and including `last`."""

    title: str
    after: float
    last: float
    limit: float
    row: PfeLimit


@per_scenario
def _bands(scenario: Scenario) -> dict[str, list[Band]]:
    today, rows = scenario.valuation_date, defaultdict(list)

    def last_day(row: PfeLimit) -> float:
        return (add_tenor(today, row.up_to) - today).days if row.up_to else math.inf

    for row in sorted(scenario.pfe_limits, key=last_day):
        rows[row.counterparty].append(row)
    bands = defaultdict(list)
    for name, own in rows.items():
        for earlier, row in zip([None, *own], own, strict=False):
            ends = [f"after {earlier.up_to}"] if earlier else []
            ends += [f"up to {row.up_to}"] if row.up_to else []
            after = last_day(earlier) if earlier else -1
            bands[name].append(
                Band(", ".join(ends) or "all dates", after, last_day(row), row.limit, row)
            )
    return dict(bands)


def daily_limits(scenario: Scenario, name: str, days: IntArray) -> FloatArray:
    """A counterparty's limit on each of these days, which is infinite where it has none."""
    limits = np.full(len(days), math.inf)
    for band in _bands(scenario).get(name, ()):
        limits[(days > band.after) & (days <= band.last)] = band.limit
    return limits


@per_scenario
def _with_positions(scenario: Scenario) -> dict[str, None]:
    """The counterparties to positions, which are never simulated."""
    owners = {terms.netting_set: terms.counterparty for terms in scenario.netting_sets}
    return dict.fromkeys(
        owners.get(row.netting_set) or row.counterparty or row.netting_set
        for row in scenario.positions
    )


def _use(state: BookRisk, name: str, band: Band, partial: bool) -> dict[str, Any]:
    """A `partial` PFE leaves positions out, so it cannot show that a limit is kept."""
    own, book = state.of(name), state.book
    days, pfe, pfe_se = own.days, own.pfe, own.pfe_se
    if not book.scenario.xva.on_grid:
        days = np.arange(own.days[-1] + 1)
        pfe, pfe_se = (np.interp(days, own.days, each) for each in (pfe, pfe_se))
    within = np.flatnonzero((days > band.after) & (days <= band.last))
    if len(within):
        at = within[pfe[within].argmax()]
        peak, error = pfe[at], pfe_se[at]
    else:  # Nothing is owed after the last date. Between two dates of a grid, nothing is known.
        peak = error = 0.0 if band.after >= days[-1] else np.nan
    over = within[pfe[within] > band.limit]
    if partial and not len(over):
        peak = error = np.nan
    status = "breach" if len(over) else "near" if peak > NEAR * band.limit else "within"
    return {
        "counterparty": name,
        "band": band.title,
        "from_time": max(band.after, 0) / YEAR,
        "to_time": band.last / YEAR if band.last < math.inf else np.nan,
        "limit": band.limit,
        "peak_pfe": peak,
        "peak_pfe_se": error,
        "use": peak / band.limit if band.limit else np.nan,
        "headroom": band.limit - peak,
        "status": "unmeasured" if np.isnan(peak) else status,
        "first_breach": book.calendar_dates(days)[over[0]] if len(over) else pd.NaT,
    }


def limit_use(state: BookRisk, only: str | None = None) -> pd.DataFrame:
    """A row for each limit of a known counterparty, or of `only` that one."""
    scenario, bands = state.book.scenario, _bands(state.book.scenario)
    named = [row.counterparty for row in scenario.counterparties]
    named += [terms.counterparty for terms in scenario.netting_sets]
    partial = _with_positions(scenario)
    rows = [
        _use(state, name, band, name in partial)
        for name in dict.fromkeys([*state.parties, *named, *partial])
        if only in (None, name)
        for band in bands.get(name, ())
    ]
    return pd.DataFrame(rows, columns=list(_COLUMNS)).astype(_COLUMNS)


def with_limits(name: str, limits: Mapping[str, float], scenario: Scenario) -> Scenario:
    """The scenario with new limits for this counterparty, given by the titles of their bands."""
    bands = _bands(scenario).get(name, ())
    new = {
        band.row: replace(band.row, limit=limits[band.title])
        for band in bands
        if band.title in limits
    }
    return scenario.edit(pfe_limits=[new.get(row, row) for row in scenario.pfe_limits])


def limit_notes(
    state: BookRisk, use: pd.DataFrame, only: str | None = None
) -> Iterator[tuple[str, str]]:
    """The notes on the limits. `use` is what `limit_use` gave for the same `only`."""
    if not (bands := _bands(state.book.scenario)):
        return
    bands = {name: own for name, own in bands.items() if only in (None, name)}
    tested = set(use["counterparty"])
    if unknown := [name for name in bands if name not in tested]:
        yield (
            listing(unknown, "and"),
            Caution(
                "The PFE limit is not used, since there is no such counterparty.", "pfe_limits"
            ),
        )
    if unlimited := [name for name in state.parties if name not in bands]:
        yield listing(unlimited, "and"), "There are trades but no PFE limit."
    if partial := [name for name in _with_positions(state.book.scenario) if name in bands]:
        note = Caution(
            "Some positions are not simulated, so the PFE is incomplete. Enter them as trades.",
            "positions",
        )
        yield listing(partial, "and"), note
    for name, own in state.parties.items():
        if name in bands and own.pfe[own.days > bands[name][-1].last].any():
            yield (
                name,
                Caution(
                    "The exposure outlasts the limits, so its last years are not tested. Add a "
                    "limit with no end.",
                    "pfe_limits",
                ),
            )
    for row in use.to_dict("records"):
        subject = row["counterparty"]
        if row["band"] != "all dates":
            subject += f", {row['band']}"
        if row["status"] == "unmeasured" and row["counterparty"] not in partial:
            yield (
                subject,
                Caution(
                    "No simulated date falls in this band, so its limit is not tested. Switch to "
                    "daily integration."
                ),
            )
        elif abs(row["headroom"]) < 2 * row["peak_pfe_se"]:
            yield (
                subject,
                Caution(
                    "The PFE is within two standard errors of the limit. Use more paths to tell "
                    "whether it is over.",
                    "simulation.paths",
                ),
            )
