"""What one table's cells say about another's: names, and the currencies of amounts."""

import re
import unicodedata
from collections.abc import Collection, Iterator, Sequence
from typing import Any

from engine.files.assembly.gathered import Gathered
from engine.files.sheets.cells import as_text, plain
from engine.files.sheets.units import foreign_mark
from engine.files.tables.headers import meaning_of
from engine.files.tables.reading import Reading
from engine.notes import Caution
from engine.scenario.assets import pair_of
from engine.scenario.columns import columns, field_of
from engine.scenario.faults import closest, listing, shorten
from engine.scenario.parts import KEYS, TABLES

_OTHER_NAMES = {
    ("credit_spreads", "name"): "counterparties",
    ("spread_history", "name"): "counterparties",
    ("counterparties", "credit_model"): "credit_models",
    ("trades", "underlying"): "equities",
    ("obligors", "rating"): "ratings",
    ("notional_steps", "trade_id"): "trades",
    ("legs", "trade_id"): "trades",
    ("exercise_dates", "trade_id"): "trades",
    ("payment_legs", "trade_id"): "positions",
}
_REFERENCES = _OTHER_NAMES | {
    (table, KEYS[target]): target
    for target in ("netting_sets", "counterparties")
    for table, row in TABLES.items()
    if table not in (target, "left_out") and KEYS[target] in columns(row)
}
_LEGAL_FORMS = {
    *("the", "and", "inc", "incorporated", "corp", "corporation", "co", "company", "ltd", "ltda"),
    *("limited", "llc", "llp", "lp", "plc", "sa", "na", "ag", "gmbh", "nv", "bv", "spa", "se"),
}
_MOST_COMPARED = 200
"""Names are compared letter by letter only among so many."""
_MOST_OFFERED = 30
ANOTHER_NAME = "none of these"


def _loosely(name: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split())


def _core(name: str) -> str:
    """A name without its accents, punctuation and legal form."""
    words = map(plain, re.split(r"[\s,_-]+", name))
    return "".join(word for word in words if word not in _LEGAL_FORMS)


def near_matches(names: Collection[str], known: Collection[str]) -> dict[str, str]:
    """For each name that has one, the known name that it is likely to be a spelling of."""
    cores, found = {_core(name): name for name in known}, {}
    for name in names:
        core = _core(name)
        if core not in cores and max(len(names), len(known)) <= _MOST_COMPARED:
            digits = re.findall(r"\d+", core)  # ISDA-01 is no slip for ISDA-02.
            alike = [each for each in cores if re.findall(r"\d+", each) == digits]
            longer = [
                each
                for each in alike
                if min(len(each), len(core)) > 3
                and (each.startswith(core) or core.startswith(each))
            ]
            core = closest(core, alike, 0.88) or (longer[0] if len(longer) == 1 else "")
        if core and core in cores:
            found[name] = cores[core]
    return found


def _given(reading: Reading, column: str) -> list[str]:
    values = reading.asides.get(column) or [row.get(column) for row in reading.rows]
    return [name for name in dict.fromkeys(values) if isinstance(name, str)]


def _rename(reading: Reading, column: str, spelt: dict[str, str], target: str) -> None:
    if not spelt:
        return
    if column in reading.asides:
        reading.asides[column] = [spelt.get(name, name) for name in reading.asides[column]]
    for row in reading.rows if column not in reading.asides else ():
        row[column] = spelt.get(row[column], row[column])
    changes = listing((f'"{was}" as "{now}"' for was, now in spelt.items()), "and", 3)
    reading.note(f"{changes}, which is how {target} has it.")


def _respell(reading: Reading, column: str, known: Collection[str], target: str) -> list[str]:
    """Spell names as `known` does, if only case, spacing or Unicode's form differs.

    Gives the names that are still unknown.
    """
    names = set(known)
    unknown = [name for name in _given(reading, column) if name not in names]
    alike: dict[str, list[str]] = {}
    for name in known if unknown else ():
        alike.setdefault(_loosely(name), []).append(name)
    spelt = {n: same[0] for n in unknown if len(same := alike.get(_loosely(n), [])) == 1}
    _rename(reading, column, spelt, target)
    return [name for name in unknown if name not in spelt]


def _match(reading: Reading, column: str, known: list[str], target: str) -> None:
    """Respell a column's names, and when importing ask about those that nearly match."""
    unknown, spelt = _respell(reading, column, known, target), {}
    for name, near in near_matches(unknown, known).items() if reading.importing else ():
        answer = reading.ask(
            f"name: {name}",
            f"is not in {target}",
            f"If it is {shorten(near)}, spell the two alike.",
            dict.fromkeys([near, *known[:_MOST_OFFERED], ANOTHER_NAME]),
            column=column,
            value=name,
            guess=near,
        )
        if answer != ANOTHER_NAME:
            spelt[name] = answer or near
    _rename(reading, column, spelt, target)


def _unify(reading: Reading, column: str, known: Collection[str]) -> None:
    """Give one spelling to a new name that a file writes in several cases or spacings."""
    new, firsts = [name for name in _given(reading, column) if name not in known], dict[str, str]()
    spelt = {name: firsts.setdefault(_loosely(name), name) for name in new}
    _rename(
        reading, column, {was: now for was, now in spelt.items() if was != now}, "its first row"
    )


def match_agreements(gathered: Gathered) -> None:
    """Match the names of the trades to those of the agreements, and theirs to counterparties."""
    parties = gathered.names("counterparties", "counterparty")
    for reading in gathered.read("netting_sets"):
        _match(reading, "counterparty", parties, "counterparties")
    for reading in gathered.read("trades"):
        if "counterparty" in reading.asides:
            agreed = gathered.names("netting_sets", "counterparty")
            _match(reading, "counterparty", agreed or parties, "netting_sets")
            _unify(reading, "counterparty", agreed or parties)
        sets = gathered.names("netting_sets", "netting_set")
        _match(reading, "netting_set", sets, "netting_sets")
        if reading.importing:
            _unify(reading, "netting_set", sets)


def respell(gathered: Gathered) -> None:
    """Spell each name that refers to another table as that table does, where they barely differ."""
    for reading in gathered.readings:
        for (table, column), target in _REFERENCES.items():
            if table == reading.table and target in KEYS:
                _respell(reading, column, gathered.names(target, KEYS[target]), target)


def match_spreads(gathered: Gathered) -> None:
    """Spreads under a name that is nobody's, while a counterparty has none, may be meant for it."""
    if not (readings := gathered.read("credit_spreads")):
        return
    rows = gathered.tables.get("counterparties", ())
    priced = (
        r for r in rows if field_of(r, "hazard_rate") is not None or field_of(r, "credit_model")
    )
    has_credit = {field_of(row, "counterparty") for row in priced}
    named = [name for r in gathered.read("trades") for name in _given(r, "counterparty")]
    named += gathered.names("netting_sets", "counterparty") or (
        [] if named else gathered.names("trades", "netting_set")
    )
    parties = list(dict.fromkeys([*gathered.names("counterparties", "counterparty"), *named]))
    spare = [n for each in readings for n in _respell(each, "name", parties, "counterparties")]
    quoted = set(gathered.names("credit_spreads", "name"))
    unquoted = [name for name in parties if name not in quoted]
    near = near_matches(unquoted, spare)
    for name in unquoted if spare else ():
        reading = next(
            r
            for r in readings
            if near.get(name, spare[0]) in r.texts.get("name", ()) or r is readings[-1]
        )
        is_needy = (
            gathered.is_new_book and name not in has_credit and len(unquoted) <= _MOST_OFFERED
        )
        if gathered.importing and (name in near or is_needy):
            choices = [
                *([near[name]] if name in near else []),
                *spare[:_MOST_COMPARED],
                ANOTHER_NAME,
            ]
            answer = reading.ask(
                f"name: {name}",
                "has no spreads under that name",
                "If it has them under another, spell the two alike.",
                dict.fromkeys(choices),
                value=name,
                guess=near.get(name, ANOTHER_NAME),
            )
            for each in readings if answer not in (None, ANOTHER_NAME) else ():
                if answer in _given(each, "name"):
                    _rename(each, "name", {str(answer): name}, "the book")
        elif name in near:
            reading.note(
                Caution(
                    f'the spreads of "{shorten(near[name])}" are not used for the counterparty '
                    f'"{shorten(name)}", which has none. If they are one, spell the two alike.',
                    "credit_spreads",
                )
            )
    left = set(gathered.names("credit_spreads", "name"))
    unused = [shorten(name) for name in spare if name in left and name not in near.values()]
    if unused and set(named) - left:
        readings[0].note(
            f"no counterparty is named {listing(unused, most=5)}, so CVA ignores those spreads."
        )


def _currencies(reading: Reading, column: str, gathered: Gathered) -> Sequence[Any]:
    """The currency of each row's amount, or None where it is the scenario's."""
    rows = reading.rows
    if reading.table in ("notional_steps", "legs"):
        trades = gathered.tables.get("trades", ())
        of = {field_of(trade, "trade_id"): field_of(trade, "currency") for trade in trades}
        return [row.get("currency") or of.get(row.get("trade_id")) for row in rows]
    if reading.table != "trades":
        return reading.asides.get("amounts_currency") or [None] * len(rows)
    own = {"other_notional": "other_currency", "premium": "premium_currency"}.get(
        column, "currency"
    )
    return [row.get(own) or row.get("currency") for row in rows]


def _amount_columns(reading: Reading) -> Iterator[str]:
    return (name for name in reading.texts if reading.described[name].kind == "money")


def _check_marks(reading: Reading, gathered: Gathered, currency: str) -> None:
    """Amounts whose header or cell is marked with a currency that is not theirs are faults."""
    for name in _amount_columns(reading):
        by_currency: dict[Any, list[str]] = {}
        for code, text in zip(
            _currencies(reading, name, gathered), reading.texts[name], strict=True
        ):
            if text:
                by_currency.setdefault(code if isinstance(code, str) else None, []).append(text)
        for code, texts in (by_currency or {None: []}).items():
            if mark := foreign_mark(reading.units.get(name, ""), texts, code or currency):
                whose = "scenario" if code in (None, currency) else "trade"
                problem = f"is not the {whose}'s currency, {code or currency}"
                remedy = f"Give plain amounts in {code or currency}."
                reading.fault(problem, remedy, column=name, value=mark)


def _spot(gathered: Gathered, code: str, currency: str) -> float | None:
    """The price of one unit of `code` in `currency`, if the fx table has it."""
    for quote in gathered.tables.get("fx", ()):
        text, spot = field_of(quote, "pair"), field_of(quote, "spot")
        pair = pair_of(text) if isinstance(text, str) else None
        if isinstance(spot, float) and spot > 0 and pair in ((code, currency), (currency, code)):
            return spot if pair == (code, currency) else 1 / spot
    return None


def _convert(reading: Reading, gathered: Gathered, currency: str) -> None:
    """Amounts beside a column that gives their currency, which the table has no place for."""
    for title, column in reading.own.items():
        if meaning_of(reading.table, title)[0] != "amounts_currency":
            continue
        if codes := sorted({as_text(cell).upper() for cell in column} - {"", currency}):
            reading.note(
                Caution(
                    f"{shorten(title)} says {listing(map(shorten, codes), 'and')}, but every "
                    "amount "
                    f"is read as {currency}. Convert the amounts if they are not."
                )
            )
    converted = set()
    for at, code in enumerate(reading.asides.get("amounts_currency", ())):
        row = reading.rows[at]
        amounts = [n for n in _amount_columns(reading) if isinstance(row[n], float) and row[n]]
        if not (amounts and isinstance(code, str)) or code == currency:
            continue
        if spot := _spot(gathered, code, currency):
            row.update({name: row[name] * spot for name in amounts})
            converted.add(code)
        else:
            reading.fault(
                f"is the currency of {listing(amounts, 'and')}, and has no rate against {currency}",
                f"Add {code}{currency} to the fx table, or give the amounts in {currency}.",
                row=reading.numbers[at],
                column=reading.titles["amounts_currency"],
                value=code,
            )
    if converted:
        codes_text = listing(sorted(converted), "and")
        reading.note(f"amounts in {codes_text} are converted to {currency} at today's spot rate.")


def check_currencies(gathered: Gathered) -> None:
    """Convert or refuse the amounts that are not in the currency that their table expects."""
    if isinstance(currency := gathered.settings.get("currency"), str):
        for reading in gathered.readings:
            _check_marks(reading, gathered, currency)
            _convert(reading, gathered, currency)
