"""The one door to the importers: bytes in and bytes out, so that no upload can name a path."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from datetime import date
from pathlib import PurePath
from typing import Any

from engine.files.importers.book import TRADE_TABLES, Book, Tables
from engine.files.importers.elements import Node, UnsupportedError, is_xml, parse
from engine.files.importers.fpml import documents as fpml
from engine.files.importers.fpml.documents import PARTY
from engine.files.importers.legs import Row
from engine.files.importers.ore import inputs as ore
from engine.files.importers.ore.netting import netting_terms
from engine.files.importers.ore.scenario import index_tables, whole_scenario
from engine.files.importers.ore.trades import add_portfolio
from engine.files.saving import scenario_files
from engine.files.settings import read_settings, write_settings
from engine.files.tables.reading import Answers
from engine.scenario.faults import SETTINGS, listing, refusal
from engine.scenario.left_out import LeftOut
from engine.scenario.placeholders import IMPORTED_TRADES, PLACEHOLDER_RATES

__all__ = ["PARTY", "Converted", "convert"]
_SHEETS = (".csv", ".xlsx")
_WITHOUT_A_MARKET = (*TRADE_TABLES, "netting_sets", "indices", "fixings", "left_out")


@dataclass(frozen=True)
class Converted:
    """`files` are a scenario's ordinary files, with the given files that were not ORE's or FpML's.

    `is_whole` says that they are a whole scenario, which replaces the open one. Otherwise they are
    tables to lay over it, and `settings` is a scenario.toml for when no scenario is open.
    `left_out` repeats the rows of left_out.csv. `beside` holds the user's own tables that came with
    a whole scenario, and are to be laid over it.
    """

    files: dict[str, bytes]
    notes: tuple[str, ...] = ()
    is_whole: bool = False
    settings: bytes | None = None
    left_out: tuple[LeftOut, ...] = ()
    beside: dict[str, bytes] = field(default_factory=dict)


def _stated(files: Mapping[str, bytes]) -> Mapping[str, Any]:
    """The settings of a scenario.toml among the files."""
    found = (read_settings(data).values for name, data in files.items() if name.lower() == SETTINGS)
    return next(found, {})


def _stand_in_market(book: Book, settings: Row, tables: Tables) -> tuple[Row, Tables]:
    """A market that lets the scenario's checks judge the trades alone. It is never written."""
    deals, home = [entry.deal for entry in book.entries], settings["currency"]
    currencies = {home, *(code for deal in deals for code in deal.currencies)}
    shares = {d.row["underlying"]: d.row["currency"] for d in deals if "underlying" in d.row}
    asset = {"spot": 1, "vol": 0.1}
    market: Tables = {
        "curves": [{"currency": c, "tenor": "1Y", "kind": "zero", "rate": 0} for c in currencies],
        "fx": [{"pair": code + home} | asset for code in currencies - {home}],
        "equities": [{"name": name, "currency": code} | asset for name, code in shares.items()],
    }
    return settings | {"rates": dict.fromkeys(currencies, PLACEHOLDER_RATES)}, market | tables


def _trades_alone(
    book: Book, inputs: ore.Inputs | None, today: date, home: str | None
) -> Converted:
    """The book's tables, for a market that comes from elsewhere."""
    book.require_trades()
    counts = Counter(entry.deal.row["currency"] for entry in book.entries)
    settings: Row = {"name": IMPORTED_TRADES, "valuation_date": today}
    settings["currency"] = home = home or counts.most_common(1)[0][0]

    def spot(currency: str) -> float:
        if currency != home:
            raise UnsupportedError(
                f"Its collateral terms are in {currency}: give ORE's market too."
            )
        return 1.0

    terms = netting_terms(book, inputs, spot) if inputs else {}

    def parts() -> tuple[Row, Tables]:
        tables = index_tables(inputs, [entry.deal for entry in book.entries]) if inputs else {}
        return _stand_in_market(book, settings, tables | {"netting_sets": book.netting_sets(terms)})

    scenario = book.scenario(parts)
    written = scenario_files(scenario)
    tables = {name: data for name, data in written.items() if name[:-4] in _WITHOUT_A_MARKET}
    notes = [*(inputs.notes if inputs else ()), *book.all_notes()]
    currencies = sorted({home, *(code for each in book.entries for code in each.deal.currencies)})
    settings |= {"description": book.description()}
    settings |= {"rates": dict.fromkeys(currencies, PLACEHOLDER_RATES)}
    return Converted(tables, tuple(notes), False, write_settings(settings), scenario.left_out)


def convert(
    files: Mapping[str, bytes], answers: Answers, today: date | None = None, home: str | None = None
) -> Converted:
    """Rewrites the ORE and FpML files among these. Raises `InputError`, whose faults may ask.

    `today` and `home` are the valuation date and the currency of the scenario that is open.
    """
    roots: dict[str, Node] = {n: parse(n, data) for n, data in files.items() if is_xml(n, data)}
    if not roots:
        return Converted(dict(files))
    try:
        return _converted(files, roots, answers.get(PARTY), today, home)
    except (UnsupportedError, OverflowError) as error:  # In a part that all the trades share.
        raise refusal("The imported market", "cannot be used", str(error)) from None


def _converted(
    files: Mapping[str, bytes],
    roots: Mapping[str, Node],
    party: str | None,
    today: date | None,
    home: str | None,
) -> Converted:
    confirmations = {name: root for name, root in roots.items() if fpml.is_fpml(root)}
    of_ore = {name: root for name, root in roots.items() if root.tag in ore.ROOTS}
    if not (confirmations or of_ore):
        problem, remedy = "is neither ORE's nor FpML", "Give ORE's ore.xml or portfolio, or FpML 5."
        raise refusal(next(iter(roots)), problem, remedy)
    rest = {name: data for name, data in files.items() if name not in roots}
    texts = {
        n: data for n, data in rest.items() if of_ore and (ore.text_kind(data) or not data.strip())
    }
    rest = {name: data for name, data in rest.items() if name not in texts}
    stated = _stated(rest)
    if isinstance(stated.get("valuation_date"), date) and isinstance(stated.get("currency"), str):
        today, home = stated["valuation_date"], stated["currency"]

    book, inputs = Book(), ore.Inputs(of_ore, texts, today) if of_ore else None
    if inputs:
        today = inputs.today
        for name, portfolio in inputs.portfolios().items():
            add_portfolio(book, name, portfolio, inputs)
    if confirmations:
        fpml.add_documents(book, confirmations, party, today)
    unknown = [name for name in roots if name not in confirmations and name not in of_ore]
    unknown = [name for name in unknown if roots[name].tag != "PricingEngines"]
    if inputs and inputs.has_market:
        scenario = whole_scenario(inputs, book)
        own = _beside({}, {n: data for n, data in rest.items() if n.lower().endswith(_SHEETS)})
        unused = _unused([*unknown, *(name for name in rest if name not in own)])
        notes = tuple(dict.fromkeys([*book.all_notes(), *inputs.notes, *unused]))
        return Converted(scenario_files(scenario), notes, True, None, scenario.left_out, own)
    book.notes += _unused(unknown)
    if today is None:
        today = fpml.latest_trade_date(confirmations)
        book.gaps["date"] = (
            f"The files have no valuation date: it is taken as the last trade date, {today}."
        )
    converted = _trades_alone(book, inputs, today, home)
    return replace(converted, files=_beside(converted.files, rest))


def _unused(names: list[str]) -> list[str]:
    return [f"These files are not used: {listing(names, 'and')}."] if names else []


def _beside(written: dict[str, bytes], given: Mapping[str, bytes]) -> dict[str, bytes]:
    """The user's own netting sets, indices or fixings take the place of the imported ones."""
    own = {PurePath(name).stem.lower(): name for name in given}
    for table in TRADE_TABLES:
        if table in own:
            problem = "is a second book, beside the trades that are imported"
            raise refusal(own[table], problem, "Leave it out, and join the two tables afterwards.")
    return {name: data for name, data in written.items() if name[:-4] not in own} | dict(given)
