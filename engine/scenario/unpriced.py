"""Columns of the user's own that look like terms of a trade, and that no price takes in."""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator
from functools import lru_cache
from typing import Any

from engine.notes import Caution
from engine.scenario.common import Extra
from engine.scenario.draft import Draft
from engine.scenario.faults import Fault, listing, shorten

TABLES = ("trades", "legs")
_TERMS = (
    (r"barrier|knock ?(in|out)|ko|ki|trigger|rebate|(one|no) ?touch", "a barrier", None),
    (r"digital|binary|range accrual|corridor|tarn|target redemption", "an exotic payoff", None),
    (r"(auto)?call(able| dates?| schedule)|autocall|cancell?able|putt?able", "a call right", None),
    (r"extend[ai]ble|extension option", "a right to extend", None),
    (r"cms|constant maturity|inflation|cpi|rpi|hicp|quanto", "another kind of index", None),
    (r"(in )?arrears", "a rate set in arrears", None),
    (r"step ?(up|down)|(rate|coupon) schedule", "a rate that changes", "rows of legs"),
    (r"amorti[sz]\w+|amort|accret\w+|notional schedule", "a changing notional", "notional_steps"),
    (r"break|early termination|termination option", "an early termination", "break_date"),
    (r"floor(ed)?", "a floor", "floor"),
    (r"cap(ped)?|collar", "a cap", "cap"),
    (r"strike", "a strike", "strike"),
    (r"gearing|leverage|multiplier|participation", "a gearing", "gearing"),
    (r"spread|(float(ing)?|index) margin", "a spread", "spread"),
    (r"up ?front|premium", "a payment", "premium"),
    (r"look ?back", "a lookback", "lookback_days"),
    (r"lock ?out|rate cut ?off", "a lockout", "lockout_days"),
    (r"obs(ervation)? (period )?shift", "an observation shift", "observation_shift"),
    (r"pay(ment)? (lag|delay|offset)", "a payment lag", "payment_lag"),
    (r"(fixing|reset) (lag|days|offset)", "a fixing lag", "fixing_lag"),
    (r"compound(ing|ed)|averaging|zero coupon", "a way of compounding", "compounding"),
    (r"(fx|mtm|notional) reset\w*|resett?able|resetting", "a resetting notional", "fx_reset"),
    (r"(initial|final|notional|principal) exchange", "an exchange", "initial_exchange"),
    (r"exercise|bermudan|american", "a right of exercise", "exercise_style"),
    (r"ndf|non deliverable", "a cash settlement", "ndf_fixed_on"),
    (r"roll|imm dates?|eom|end of month", "a roll day", "roll"),
    (r"stub", "a stub", "stub"),
    (r"business day (conv\w*|adj\w*|rule)|bdc", "a business-day rule", "business_day_convention"),
    (r"day ?count|dcc", "a day count", "day_count or float_day_count"),
    (r"freq(uency)?", "a frequency", "fixed_frequency or float_frequency"),
    (r"index|reference rate|benchmark", "an index", "index"),
)
"""Words in a title, what they suggest, and where such a term is given if it can be priced."""
_NOT_A_TERM = re.compile(
    r"\b(market|mkt|credit|cds|funding|bid|ask|offer|sales|risk|capital|ratio|limit|rating|row|even"
    r"|roll up|report\w*|margin call|csa|collateral|valuation|exposure|pfe|pv|npv|[dpc][vs] 01"
    r"|delta|vega|accrued|comments?|notes?|description|id)\b"
)
"""Words that make it a measure, a label or a term of the agreement, as in "credit spread"."""
_ABSENT = re.compile(r"n|no|none|false|n/?a|null|nil|-+|bullet|vanilla|european|standard")
_ZERO = re.compile(r"0*[.,]?0+ ?(%|bps?|d|bd|days?)?")
_ZERO_COUNTS = ("floor", "cap", "strike")
_ONE = re.compile(r"1([.,]0*)?|100([.,]0*)? ?%")


@lru_cache(maxsize=4096)
def _suggested(title: str) -> tuple[str, str | None] | None:
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", title[:200])
    words = " ".join(re.findall(r"[a-z]+|\d+", spaced.lower()))
    if _NOT_A_TERM.search(words):
        return None
    found = (term[1:] for term in _TERMS if re.search(rf"\b(?:{term[0]})\b", words))
    return next(found, None)


def _states_nothing(text: str, column: str | None) -> bool:
    """A blotter has one column for all its trades, and fills it with no, 0 or the like."""
    text = text.strip().lower()
    if not text or _ABSENT.fullmatch(text) or (column == "gearing" and _ONE.fullmatch(text)):
        return True
    return column not in _ZERO_COUNTS and bool(_ZERO.fullmatch(text))


def _stated_terms(extra: Extra) -> Iterator[tuple[str, str, str, str]]:
    """(title, text, what it looks like, remedy) for each of a row's own cells that is a term."""
    for title, text in extra:
        if (found := _suggested(title)) and not _states_nothing(text, found[1]):
            what, column = found
            remedy = f"Give it in {column}." if column else "Wrongway cannot price such a trade."
            yield title, text, what, remedy


def check(draft: Draft) -> Iterator[Fault]:
    """A fault for each own column that looks like a term of a live trade.

    There are none if `conventions.strict` is off.
    """
    if not draft.sections.get("conventions", {}).get("strict", True):
        return
    today = draft.heading.get("valuation_date")
    ends = ((trade.get("trade_id"), trade.get("maturity")) for _, trade in draft.rows("trades"))
    matured = {name for name, end in ends if today and end and end < today}
    for table in TABLES:
        for row, values in draft.rows(table):
            name = values.get("trade_id")
            stated = () if name in matured else _stated_terms(values.get("extra", ()))
            for title, text, what, remedy in stated:
                yield Fault(
                    file=table,
                    row=row,
                    column=title,
                    value=text,
                    problem=f"looks like {what}, which trade {shorten(name or '')} would be "
                    "priced without",
                    remedy=f"{remedy} If it is not a term of the trade, rename or drop the column.",
                )


def unpriced_terms(rows: Iterable[Any]) -> Iterator[tuple[str, str]]:
    """(trades, warning) for rows of trades and legs that a scenario which is not strict let by."""
    trades: dict[str, dict[str, None]] = defaultdict(dict)
    for row in rows:
        for title, _, what, remedy in _stated_terms(row.extra):
            note = f'The price leaves out "{shorten(title)}", which looks like {what}. {remedy}'
            trades[note][row.trade_id] = None
    for note, names in trades.items():
        yield listing(names, "and", most=len(names)), Caution(note, "trades")
