"""The trades gathered from other systems' files, and those that were left out."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

from engine.files.importers.elements import UnsupportedError
from engine.files.importers.legs import Deal, Row
from engine.notes import Caution
from engine.scenario import Fault, InputError, Scenario
from engine.scenario.common import MOST_MONEY
from engine.scenario.faults import FIRST_ROW, listing, shorten
from engine.scenario.scenario import build

TRADE_TABLES = ("trades", "legs", "notional_steps", "exercise_dates")
_UNMARGINED = {"netting": True, "margined": False}
Tables = dict[str, list[Row]]


@dataclass
class Entry:
    """A trade as its file names it. `deal` is blank until its terms have been read."""

    trade_id: str
    counterparty: str
    netting_set: str
    product: str | None
    source: str
    currency: str | None = None
    notional: float | None = None
    deal: Deal = field(default_factory=Deal)


class Book:
    """`notes` says what was assumed. `gaps` says, by subject, what stays in the description."""

    def __init__(self) -> None:
        self.entries: list[Entry] = []
        self.left_out: list[Row] = []
        self.notes: list[str] = []
        self.gaps: dict[str, str] = {}
        self._ids: set[str] = set()

    def add(self, entry: Entry, read: Callable[[], Deal]) -> None:
        """Adds the trade that `read` gives, or else leaves it out with the reason."""
        try:
            entry.deal = read()
        except UnsupportedError as error:
            self.leave_out(entry, str(error))
            return
        except (OverflowError, RuntimeError) as error:  # QuantLib's, on dates that it cannot use.
            self.leave_out(entry, f"Its terms cannot be worked out: {shorten(str(error), 120)}.")
            return
        entry.currency, entry.notional = entry.deal.row["currency"], entry.deal.row["notional"]
        if not 0 < entry.deal.row["notional"] <= MOST_MONEY:
            self.leave_out(entry, f"Its notional is not above 0 and up to {MOST_MONEY:,.0f}.")
            return
        if entry.trade_id in self._ids:
            twins = (other for other in self.entries if other.trade_id == entry.trade_id)
            if any((t.deal, t.netting_set) == (entry.deal, entry.netting_set) for t in twins):
                self.notes.append(
                    f"{entry.trade_id} is repeated in {entry.source}: it counts once."
                )
                return
            renamed = f"{entry.trade_id} ({len(self.entries) + 1})"
            self.notes.append(
                Caution(
                    f"{entry.source} uses the id {entry.trade_id} again with other terms, and that "
                    f"trade is imported as {renamed}. If it is a new version, delete the old one.",
                    "trades",
                )
            )
            entry.trade_id = renamed
        self._ids.add(entry.trade_id)
        self.entries.append(entry)

    def leave_out(self, entry: Entry, reason: str) -> None:
        """Records a trade that no figure will include."""
        notional = abs(entry.notional) if entry.notional is not None else None
        row: Row = {
            "trade_id": entry.trade_id,
            "counterparty": entry.counterparty,
            "reason": reason,
        }
        row |= {"type": entry.product, "source": entry.source}
        amount = {"notional": notional if (notional or 0) <= MOST_MONEY else None}
        self.left_out.append(row | {"currency": entry.currency} | amount)

    def keep_if(self, check: Callable[[Entry], object]) -> None:
        """Leaves out each trade for which `check` raises `UnsupportedError`."""
        kept = []
        for entry in self.entries:
            try:
                check(entry)
                kept.append(entry)
            except UnsupportedError as error:
                self.leave_out(entry, str(error))
        self.entries = kept

    def require_trades(self) -> None:
        """Raises `InputError`, with each trade's reason, if none is left."""
        if self.entries:
            return
        faults = [
            Fault(
                file=row["source"], problem=f"{row['trade_id']} is left out", remedy=row["reason"]
            )
            for row in self.left_out
        ]
        none = Fault(file="import", problem="found no trade", remedy="Give a file of trades.")
        raise InputError(faults or [none])

    def description(self) -> str:
        """Where the trades are from, and what was put in place of gaps in the files."""
        sources = listing(dict.fromkeys(entry.source for entry in self.entries), "and", 3)
        return " ".join(filter(None, [f"Imported from {sources}.", *self.gaps.values()]))

    def netting_sets(self, terms: Mapping[str, Row]) -> list[Row]:
        """A row for each netting set in use, which is unmargined unless `terms` has it."""
        owners = {entry.netting_set: entry.counterparty for entry in self.entries}
        return [
            {"netting_set": name, "counterparty": owner} | terms.get(name, _UNMARGINED)
            for name, owner in owners.items()
        ]

    def all_notes(self) -> list[str]:
        """The book's notes, then its trades'. Trades with the same note share one."""
        trades = defaultdict(list)
        for entry in self.entries:
            for note in dict.fromkeys(entry.deal.notes):
                trades[note].append(entry.trade_id)
        of_trades = [f"{listing(ids, 'and', 5)}: {note}" for note, ids in trades.items()]
        return list(dict.fromkeys(filter(None, [*self.gaps.values(), *self.notes, *of_trades])))

    def _rows(self, table: str) -> Iterable[tuple[Entry, Row]]:
        for entry in self.entries:
            rows = {
                "trades": [entry.deal.row | {"netting_set": entry.netting_set}],
                "legs": entry.deal.legs,
                "notional_steps": entry.deal.steps,
                "exercise_dates": [{"exercise_date": day} for day in entry.deal.exercise_dates],
            }[table]
            yield from ((entry, {"trade_id": entry.trade_id} | row) for row in rows)

    def scenario(self, rest: Callable[[], tuple[Mapping[str, Any], Tables]]) -> Scenario:
        """The trades in a scenario whose settings and other tables `rest` gives.

        A trade that the scenario's own checks refuse is left out, and the others go on.
        """
        while True:
            self.require_trades()
            rows = {table: list(self._rows(table)) for table in TRADE_TABLES}
            settings, tables = rest()
            own = {table: [row for _, row in pairs] for table, pairs in rows.items()}
            try:
                return build(settings, tables | own | {"left_out": self.left_out})
            except InputError as error:
                refused = {
                    rows[fault.file][fault.row - FIRST_ROW][0].trade_id: fault
                    for fault in reversed(error.faults)
                    if fault.file in rows and fault.row
                }
                if not refused:
                    raise
            for entry in self.entries:
                if fault := refused.get(entry.trade_id):
                    value = f' "{shorten(fault.value)}"' if fault.value else ""
                    self.leave_out(entry, f"Its {fault.column or 'row'}{value} {fault.problem}.")
            self.entries = [entry for entry in self.entries if entry.trade_id not in refused]
