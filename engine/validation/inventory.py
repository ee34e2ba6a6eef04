"""Every table, figure and worked example of the five papers, and what became of it."""

import tomllib

import pandas as pd

from engine.validation.cases import DATA

STATUSES = ("reproduced", "corrected", "not reproducible")


def inventory() -> pd.DataFrame:
    """A row for each item. `check` begins the names of the cases or errata that bear it out."""
    rows = [
        {"source": paper["title"], "item": item, "shows": shows}
        | {key: entry.get(key, "") for key in ("status", "reason", "where", "check")}
        for paper in tomllib.loads((DATA / "papers.toml").read_text("utf-8"))["papers"]
        for entry in paper["entries"]
        for item, shows in entry["items"].items()
    ]
    return pd.DataFrame(rows, dtype="str")


def tally(rows: pd.DataFrame) -> str:
    """Such as "5 reproduced, 0 corrected, 2 not reproducible"."""
    return ", ".join(f"{(rows['status'] == status).sum()} {status}" for status in STATUSES)
