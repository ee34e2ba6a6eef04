"""Whole books, against ORE and against a separate simulation."""

import json
from typing import Any

import numpy as np

from engine.analyses.exposure.analysis import exposure
from engine.analyses.xva.analysis import xva
from engine.files.loading import load
from engine.validation.cases import DATA, PEER, SEPARATE, Case, Findings, Source

BOOKS = ("single-swap", "six-swaps", "collateral", "wrong-way", "two-currencies")
FUNDED_BOOKS = ("funding", "initial-margin")
_ORE = Source(PEER, "ORE 1.8.17")
_SIMULATION = Source(SEPARATE, "A separate NumPy simulation of 262,144 paths")
_PROFILES = {"discounted_ee": "discounted EE", "discounted_ene": "discounted ENE", "pfe": "PFE"}
_SAMPLED = "both are simulated"


def _expected(book: str) -> Any:
    return json.loads((DATA / "books" / book / "expected.json").read_text("utf-8"))


def _worst_date(source: Source, figure: str, theirs: dict[str, float], ours: Any) -> Case:
    """Every date is checked, and the one with the widest gap is listed."""
    values, ours = np.array([*theirs.values()]), ours.reindex(list(theirs)).to_numpy()
    at = int(np.argmax(np.abs(ours - values)))  # A missing date is NaN, which argmax picks.
    figure = f"{figure}, worst of {len(values)} dates: {list(theirs)[at]}"
    rule = f"2% of its peak: {_SAMPLED}"
    return source.within(figure, values[at], ours[at], 0.02 * values.max(), rule)


def adjustments() -> Findings:
    """The cases that compare the funded books' valuation adjustments with ORE's."""
    for book in FUNDED_BOOKS:
        (ours,) = xva(load(DATA / "books" / book), allocate=False)["xva"].to_dict("records")
        for key, value in _expected(book)["xva"].items():
            share, why = (0.03, "both regress on paths") if key == "mva" else (0.015, _SAMPLED)
            yield _ORE.relative(f"{book}: {key.upper()}", value, ours[key], share, why)


def reference_books() -> Findings:
    """The cases for each reference book's values, exposure profiles and adjustments."""
    for book in BOOKS:
        scenario, expected = load(DATA / "books" / book), _expected(book)
        source = _ORE if expected["source"].startswith("ORE") else _SIMULATION
        tables = exposure(scenario, compare=False) | xva(scenario, allocate=False)
        values = tables["npv"].set_index("trade_id")["npv"]
        for trade, value in expected["npv"].items():
            yield source.within(f"{book}: value of {trade}", value, values[trade], 0.01, "a cent")
        profile = tables["exposure_profile"]
        profile = profile.set_index(profile["date"].dt.strftime("%Y-%m-%d"))
        for name, by_date in expected["profile"].items():
            for column, title in _PROFILES.items():
                theirs = {day: row[column] for day, row in by_date.items() if column in row}
                if not theirs:  # A book that only ORE has priced has no PFE.
                    continue
                ours = profile[profile["netting_set"] == name][column]
                origin = _SIMULATION if column == "pfe" else source
                yield _worst_date(origin, f"{book}: {title} of {name}", theirs, ours)
        prices = tables["xva"].set_index("netting_set").to_dict("index")
        for name, figures in expected["xva"].items():
            for key, value in figures.items():
                figure = f"{book}: {key.upper()} of {name}"
                yield source.relative(figure, value, prices[name][key], 0.015, _SAMPLED)
            if book == "wrong-way":  # Each of its netting sets is the book of six swaps.
                (plain,) = _expected("six-swaps")["xva"].values()
                figure, ours = f"{book}: independent CVA of {name}", prices[name]["cva_independent"]
                yield _ORE.relative(figure, plain["cva"], ours, 0.015, _SAMPLED)
