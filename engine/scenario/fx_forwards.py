"""The fx_forwards table: forward points, outright forwards and cross-currency basis swaps."""

from collections.abc import Iterator
from datetime import date
from typing import Annotated

from pydantic.dataclasses import dataclass

from engine.market.fx import PIPS
from engine.market.indices import Index, find_index
from engine.runtime.cache import Digested
from engine.scenario.assets import PAIR, pair_of
from engine.scenario.columns import STRICT, Column
from engine.scenario.common import MOST_YEARS, Extra, rate_column
from engine.scenario.curves import NAMED_DAYS, UNKNOWN_INDEX, drafted_indices, rough_years
from engine.scenario.draft import Draft, Values, row_fault
from engine.scenario.faults import Fault

_QUOTES = ("points", "outright", "basis")
_ONLY_WITH = {"pip": "points", "index": "basis", "other_index": "basis", "fx_reset": "basis"}
_Problems = Iterator[tuple[str, str, str]]
"""(column, problem, remedy)"""


@dataclass(frozen=True, kw_only=True, config=STRICT)
class FxForward(Digested):
    """A row of `fx_forwards`: a pair's points, outright rate or basis at one tenor."""

    pair: Annotated[str, PAIR]
    tenor: Annotated[
        str | date,
        Column("tenor", "Give a tenor such as TN, 3M or 5Y, or a date.", also="|".join(NAMED_DAYS)),
    ]
    points: Annotated[
        float | None,
        Column(
            "number",
            "Give the forward rate less the spot in pips, such as 251.5.",
            low=-1e12,
            high=1e12,
            synonyms=("forward points", "fwd points", "swap points", "pips"),
        ),
    ] = None
    outright: Annotated[
        float | None,
        Column(
            "number",
            "Give the forward exchange rate itself.",
            low=1e-9,
            high=1e9,
            synonyms=("forward rate", "outright rate"),
        ),
    ] = None
    basis: Annotated[
        float | None,
        rate_column(
            "Give a cross-currency basis swap's spread, such as -15bp.",
            *("cross currency basis", "xccy basis"),
            doubtful=0.05,
        ),
    ] = None
    pip: Annotated[
        float | None,
        Column("number", "Give the size of one point, such as 0.0001.", low=1e-9, high=1e3),
    ] = None
    index: Annotated[
        str | None,
        Column("text", "Name the index of the leg that has the basis; blank is an overnight rate."),
    ] = None
    other_index: Annotated[
        str | None, Column("text", "Name the index of the other leg; blank is an overnight rate.")
    ] = None
    fx_reset: Annotated[
        bool | None, Column("yes/no", "Say yes if the other leg's notional resets each period.")
    ] = None
    extra: Extra = ()

    @property
    def pip_size(self) -> float:
        """The size of one forward point: as stated, or else the quote currency's usual one."""
        return self.pip or PIPS[self.pair.upper()[-3:]]

    @property
    def swap_rate(self) -> float:
        """The points, in the units of the exchange rate."""
        return (self.points or 0.0) * self.pip_size


def _quote_problems(row: Values, today: date | None) -> _Problems:
    given = [name for name in _QUOTES if row.get(name, "") is not None]
    if len(given) != 1:
        problem = f"is given beside {given[0]}" if given else "is blank"
        yield given[-1] if given else "points", problem, "Give one of points, outright and basis."
        return
    for column, needed in _ONLY_WITH.items():
        if row.get(column) is not None and given != [needed]:
            yield column, f"applies only to a row of {needed}", "Leave it blank."
    if (tenor := row.get("tenor")) in (*NAMED_DAYS, "1D") and given != ["points"]:
        yield "tenor", "applies only to a row of points", "Give the swap's points."
    if today and tenor and not 0 < rough_years(tenor, today) <= min(MOST_YEARS, 2195 - today.year):
        problem = f"is not within {MOST_YEARS} years after the valuation date, {today}"
        yield "tenor", problem, "Correct one or the other."


def _pair_problems(row: Values, pair: tuple[str, str], own: tuple[Index, ...]) -> _Problems:
    if row.get("points") is not None and row.get("pip", "") is None and pair[1] not in PIPS:
        problem = f"is blank, and dealers differ on the size of a point in {pair[1]}"
        yield "pip", problem, "Give it, such as 0.01 or 1, or give the outright rate."
    left = set(pair)
    for column in ("index", "other_index"):
        if (name := row.get(column)) is None:
            continue
        if (index := find_index(name, own)) is None:
            yield column, *UNKNOWN_INDEX
        elif index.currency not in left:
            yield column, f"is a rate in {index.currency}", "Name an index in each currency."
        else:
            left.remove(index.currency)


def check(draft: Draft) -> Iterator[Fault]:
    """The faults in fx_forwards. Each pair must be in fx, and hold the home currency."""
    spots, own = draft.column("fx", "pair"), drafted_indices(draft)
    home, today = draft.heading.get("currency"), draft.heading.get("valuation_date")
    for number, row in draft.rows("fx_forwards"):
        problems = [*_quote_problems(row, today)]
        if pair := pair_of(row.get("pair", "")):
            problems += _pair_problems(row, pair, own)
            if spots is not None and {pair, pair[::-1]}.isdisjoint(map(pair_of, spots)):
                problems.append(("pair", "is not in fx", "Add its spot and vol there."))
            elif home and home not in pair:
                remedy = f"Quote each currency against {home}, or delete the row."
                problems.append(("pair", f"does not hold {home}, the scenario's currency", remedy))
        elif "pair" in row:
            problems.append(("pair", "is not a pair", "Give two codes, as in EURUSD."))
        yield from (row_fault("fx_forwards", number, row, *problem) for problem in problems)
