"""Scenarios that the first release saved.

That release read the book's four tables. It carried the format's other tables and sections through
a save without reading them, and kept any column that it did not know as the user's own. So its
files may hold what cannot be read now. Such a part is set aside whole, the scenario opens, and the
analyses that need the part give its faults.
"""

import csv
import dataclasses
import io
import tomllib
from collections.abc import Callable, Mapping
from typing import Any

import tomli_w

from engine.files.assembly.assembly import named_after
from engine.files.settings import MOST_BYTES
from engine.files.sheets.cells import as_text
from engine.files.sheets.sheet import decode
from engine.files.tables.headers import read_header
from engine.scenario import InputError, Scenario
from engine.scenario.faults import SETTINGS
from engine.scenario.scenario import SetAside

_TABLES = (
    "swaption_vols",
    "cap_vols",
    "positions",
    "credit_spreads",
    "basket",
    "ratings",
    "obligors",
)
_SECTIONS = ("calibration", "credit", "capital", "vine", "ftd", "portfolio")
_COLUMNS = {
    "trades": "trade_id netting_set type currency notional direction start maturity rate "
    "current_fixing fixed_frequency float_frequency day_count float_day_count calendar spread stub "
    "end_of_month fixing_lag next_fixing",
    "netting_sets": "netting_set counterparty netting margined threshold mta rounding "
    "independent_amount variation_margin mpor_days posted_by",
    "counterparties": "counterparty rating sector recovery hazard_rate pd lgd wrong_way_model "
    "wrong_way_parameter",
    "curves": "currency tenor kind rate compounding day_count frequency calendar",
}
_SECOND_COLUMNS = {
    "trades": "final_notional position expiry settlement option_type underlying strike "
    "other_currency other_notional other_rate other_spread other_fixing",
    "netting_sets": "clearing_role remargin_days hard_to_replace long_disputes posted_segregated",
    "counterparties": "credit_model basel_class large_financial bank_grade sme_sales incurred_cva "
    "legal_group spread_volatility stressed_spread_volatility",
    "curves": "curve",
}
"""Those that were known too by the time that saves held simulation.repair_correlations."""
_ALWAYS_SAVED = {
    "simulation": {"paths", "step", "seed", "quantile", "margin_period_flows"},
    "xva": {"integration", "first_to_default"},
}


def saved_settings(data: bytes) -> dict[str, Any] | None:
    """None unless a save wrote them, with every default and in its own layout. A file that someone
    typed is held to today's checks.
    """
    if len(data) > MOST_BYTES:
        return None
    try:
        document = tomllib.loads(data.decode())
    except (ValueError, RecursionError):
        return None
    complete = all(
        isinstance(given := document.get(section), dict) and keys <= given.keys()
        for section, keys in _ALWAYS_SAVED.items()
    )
    return document if complete and tomli_w.dumps(document).encode() == data else None


def _with_own_columns_renamed(
    files: dict[str, bytes], document: Mapping[str, Any], error: InputError, notes: list[str]
) -> None:
    """Where the user's own column has a name that was given a meaning after the save."""
    is_later = "repair_correlations" in document["simulation"]
    for table, first in _COLUMNS.items():
        name, known = f"{table}.csv", [*first.split(), *_SECOND_COLUMNS[table].split() * is_later]
        faults = [
            f for f in error.faults if f.file == name and f.column not in (None, "encoding", *known)
        ]
        if not faults:
            continue
        header, *rows = csv.reader(io.StringIO(decode(name, files[name])[0], newline=""))
        for at, title in enumerate(header):
            if any(
                f.column == read_header(table, title)[0]
                or (f.row is None and f.value == as_text(title))
                for f in faults
            ):
                header[at] = "own_" + "".join(filter(str.isalnum, title))
                notes.append(f'{name}: your own column "{title}" is now named "{header[at]}".')
        csv.writer(buffer := io.StringIO()).writerows([header, *rows])
        files[name] = buffer.getvalue().encode()


def reopen(
    given: Mapping[str, bytes], error: InputError, read: Callable[[Mapping[str, bytes]], Scenario]
) -> Scenario:
    """`error` is what `read` made of the files. It is raised again if they are no early save."""
    files, document = dict(given), saved_settings(given.get(SETTINGS, b"?"))
    if document is None:
        raise error
    aside, notes = [], list[str]()
    for name, data in given.items():
        faults = tuple(f for f in error.faults if f.file.partition(", sheet")[0] == name)
        if faults and (table := named_after(name, _TABLES)):
            aside.append(SetAside(table, name, data, faults))
            del files[name]
    for section in _SECTIONS:
        faults = tuple(
            f
            for f in error.faults
            if f.file == SETTINGS and (f.column or "").partition(".")[0] == section
        )
        if faults and section in document:
            text = tomli_w.dumps({section: document.pop(section)})
            aside.append(SetAside(section, SETTINGS, text.encode(), faults))
    files[SETTINGS] = tomli_w.dumps(document).encode()
    if document.get("format") == 1:
        _with_own_columns_renamed(files, document, error, notes)
    try:
        scenario = read(files)
    except InputError:
        raise error from None
    notes += [f"{each.part} is kept, but cannot be used. {each.faults[0]}" for each in aside]
    return dataclasses.replace(scenario, notes=(*scenario.notes, *notes), _set_aside=tuple(aside))
