"""Checks of floating rates, and of the tables that add to a trade: legs, steps, dates, fixings."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import pairwise

from engine.market.indices import FAMILIES, Index, find_index
from engine.scenario.columns import columns, required
from engine.scenario.draft import Draft, Values, row_fault
from engine.scenario.faults import Fault, closest
from engine.scenario.indices import OwnIndex, own_indices
from engine.scenario.legs import LegRow
from engine.trades import PRODUCTS
from engine.trades.product import Problem

_OVERNIGHT_ONLY = ("lookback_days", "observation_shift", "lockout_days")
_OF_A_RATE = ("index", "spread", "gearing", "current_fixing", "fixing_lag", *_OVERNIGHT_ONLY)
_OF_A_LOAN = ("initial_exchange", "final_exchange", "reset_notional")
_OF_A_PAYMENT = ("currency", "notional", "maturity", "calendar", "business_day_convention")
_NEEDS = {"fixed": ("rate",), "floating": ("index",), "payment": ("notional", "maturity")}
_NEEDS |= dict.fromkeys(("cap", "floor"), ("rate", "index"))
_OUT_OF_PLACE = {
    "fixed": (*_OF_A_RATE, "floor", "cap"),
    "floating": ("rate",),
    "payment": tuple(
        name
        for name in columns(LegRow)
        if name not in (*required(LegRow), *_OF_A_PAYMENT, "payment_calendar", "payment_convention")
    ),
} | dict.fromkeys(("cap", "floor"), (*_OF_A_LOAN, "floor", "cap"))


def declared_indices(draft: Draft) -> tuple[Index, ...]:
    """The user's own indices, of the rows that have no fault."""
    rows = (row for _, row in draft.rows("indices") if row.keys() >= columns(OwnIndex).keys())
    return own_indices(OwnIndex(**row) for row in rows)


def _unknown(name: str, own: Sequence[Index]) -> tuple[str, str]:
    slip = closest(name, [*(index.name for index in own), *FAMILIES])
    example = f"Did you mean {slip}? If not, describe" if slip else "Describe"
    return "is not a known index", f"{example} it in the indices table."


def rate_problems(
    row: Values, named: Sequence[tuple[str, str | None]], own: Sequence[Index]
) -> Iterator[Problem]:
    """The problems in a trade's or leg's floating rates.

    `named` has each index's column and currency.
    """
    indices = []
    for column, currency in named:
        if (name := row.get(column)) is None:
            continue
        if (index := find_index(name, own, currency)) is None:
            yield column, *_unknown(name, own)
            return
        if currency and index.currency != currency:
            remedy = "Correct one of the two. Quantos are not supported."
            yield column, f"is in {index.currency}, but its leg is in {currency}", remedy
        indices.append(index)
    overnight = [index.is_overnight for index in indices]
    for column in _OVERNIGHT_ONLY if not any(overnight) else ():
        if row.get(column):
            yield column, "needs an overnight index", "Name the index, or leave this blank."
    if overnight and all(overnight) and row.get("fixing_lag"):
        yield "fixing_lag", "does not apply to an overnight index", "Give it as lookback_days."
    if row.get("type") == "ois" and overnight == [False]:
        yield "index", "is not an overnight rate", "Name one, or change the type to swap."
    if (how := row.get("compounding")) and row.get("kind") != "fixed":
        if not row.get("index") and how != "compounded":
            yield "compounding", "needs an index", "Name the index, or leave this blank."
        elif how == "simple" and overnight[:1] == [True]:
            yield "compounding", "cannot be simple for an overnight rate", "Write averaged."
    if row.get("floor") is not None and row.get("cap") is not None and row["floor"] > row["cap"]:
        yield "floor", "is above the cap", "Correct one of the two."


def _date_problems(leg: Values, trade: Values) -> Iterator[Problem]:
    start, maturity = leg.get("start") or trade.get("start"), leg.get("maturity")
    if "start" in leg and "start" in trade and not start:
        yield "start", "is blank, here and in trades", "Give the first day of accrual."
    if maturity and trade.get("maturity") and maturity > trade["maturity"]:
        remedy = "Give the trade the maturity of its last leg."
        yield "maturity", f"is after the trade's, {trade['maturity']}", remedy
    names = "start", "first_regular_date", "last_regular_date", "maturity"
    days = start, leg.get(names[1]), leg.get(names[2]), maturity or trade.get("maturity")
    given = [(name, day) for name, day in zip(names, days, strict=True) if day]
    for (earlier, first), (later, second) in pairwise(given):
        if second < first or (second == first and later == "maturity" and earlier == "start"):
            yield later, f"is not after {earlier}, {first}", "Correct one of the dates."


def _leg_problems(leg: Values, trade: Values, own: Sequence[Index]) -> Iterator[Problem]:
    kind, currency = leg["kind"], leg.get("currency") or trade.get("currency")
    for name in _NEEDS[kind]:
        if name in leg and leg[name] is None:
            yield name, "is blank", columns(LegRow)[name].help
    for name in _OUT_OF_PLACE[kind]:
        if leg.get(name) is not None and leg[name] is not False:
            yield name, f"does not apply to a {kind} leg", "Leave it blank."
    if kind == "payment":
        return
    if trade.get("type") not in (None, "legs", "swaption"):
        remedy = "Change the trade's type to legs. Only payments can be added to other types."
        yield "kind", f"cannot be a leg of a {trade['type']}", remedy
        return
    yield from rate_problems(leg, [("index", currency)], own)
    yield from _date_problems(leg, trade)
    if kind == "fixed" and leg.get("compounding") not in (None, "simple", "compounded"):
        yield "compounding", "does not apply to a fixed leg", "Write simple or compounded."
    if "currency" in trade and currency not in (trade["currency"], trade.get("other_currency")):
        yield "currency", "is not one of the trade's", "Give it as the trade's other_currency."
    elif currency != trade.get("currency", currency) and not (
        leg.get("notional", 1) is not None
        or trade.get("other_notional")
        or leg.get("reset_notional")
    ):
        yield "notional", "is blank", "Give it, or the trade's other_notional."
    optional = [name for name in ("floor", "cap") if leg.get(name) is not None]
    if leg.get("reset_notional"):
        if not trade.get("other_currency"):
            yield "reset_notional", "needs a second currency", "Give the trade an other_currency."
        for name in optional:
            yield name, "is not supported on a resetting leg", "Leave the trade out."
    if trade.get("type") == "swaption":
        loans = [name for name in _OF_A_LOAN if leg.get(name)]
        for name in ["kind"] if kind in ("cap", "floor") else [*optional, *loans]:
            yield name, "is not supported in a swaption's swap", "Leave the trade out."
        if kind == "fixed" and (leg.get("side") == "pay") != (trade.get("direction") == "payer"):
            remedy = "Write the legs as the holder would have them, or correct the direction."
            yield "side", f"contradicts the trade's direction, {trade.get('direction')}", remedy


def _legs(draft: Draft, trades: dict[str, Values], own: Sequence[Index]) -> Iterator[Fault]:
    seen, ends = set(), defaultdict(list)
    for row, leg in draft.rows("legs"):
        if (key := (leg.get("trade_id"), leg.get("leg"))) in seen and None not in key:
            yield row_fault("legs", row, leg, "leg", "is repeated", "Give each leg its own name.")
        seen.add(key)
        if (trade := trades.get(leg.get("trade_id", ""))) and "kind" in leg:
            for problem in _leg_problems(leg, trade, own):
                yield row_fault("legs", row, leg, *problem)
            if leg["kind"] != "payment":
                ends[leg["trade_id"]].append(
                    (leg.get("maturity") or trade.get("maturity"), row, leg)
                )
    for name, listed in ends.items():
        if maturity := trades[name].get("maturity"):
            last, row, leg = max(listed, key=lambda each: each[:2])
            if last < maturity:
                earlier = f"is the trade's last, but the trade's own maturity is {maturity}"
                yield row_fault("legs", row, leg, "maturity", earlier, "Make the two agree.")


def _steps(draft: Draft, trades: dict[str, Values]) -> Iterator[Fault]:
    legs = {(leg.get("trade_id"), leg.get("leg")) for _, leg in draft.rows("legs")}
    seen = set()
    for row, step in draft.rows("notional_steps"):
        name, leg, day = step.get("trade_id"), step.get("leg"), step.get("from_date")
        if name and day and (name, leg, day) in seen:
            yield row_fault(
                "notional_steps", row, step, "from_date", "is repeated", "Keep one row."
            )
        seen.add((name, leg, day))
        if leg and name in trades and (name, leg) not in legs:
            problem, remedy = "is not one of the trade's rows of legs", "Leave it blank for all."
            yield row_fault("notional_steps", row, step, "leg", problem, remedy)


def _exercise_dates(draft: Draft, trades: dict[str, Values]) -> Iterator[Fault]:
    first: dict[str, object] = {}
    for row, listed in draft.rows("exercise_dates"):
        trade, day = trades.get(name := listed.get("trade_id", "")), listed.get("exercise_date")
        if not (trade and day and trade.get("type") in PRODUCTS):
            continue
        if "exercise_style" not in PRODUCTS[trade["type"]].takes:
            problem, remedy = (
                f"is a {trade['type']}, which has no exercise dates",
                "Delete the row.",
            )
            yield row_fault("exercise_dates", row, listed, "trade_id", problem, remedy)
        elif first.setdefault(name, day) != day and trade.get("exercise_style") != "bermudan":
            problem, remedy = "is a second date", "Give the trade the exercise_style bermudan."
            yield row_fault("exercise_dates", row, listed, "exercise_date", problem, remedy)


def _fixings(draft: Draft, own: Sequence[Index]) -> Iterator[Fault]:
    rates, names = dict[tuple[str, object], float](), dict[str, str]()
    for row, fixing in draft.rows("fixings"):
        if not fixing.keys() >= {"index", "date", "rate"}:
            continue
        if (text := fixing["index"]) not in names:
            index, monthly = (find_index(text, own, None, tenor) for tenor in ("12M", "1M"))
            names[text] = index.name if index else text
            if index != monthly:
                problem, remedy = "does not say which tenor", f"Add it, as in {text}-3M."
                yield row_fault("fixings", row, fixing, "index", problem, remedy)
        if rates.setdefault((names[text], fixing["date"]), fixing["rate"]) != fixing["rate"]:
            problem = f"differs from an earlier row for {fixing['date']}"
            yield row_fault("fixings", row, fixing, "rate", problem, "Keep one of the two.")


def check(draft: Draft, own: Sequence[Index]) -> Iterator[Fault]:
    """Rows that belong to no trade are kept, and a note names them."""
    yield from _fixings(draft, own)
    if any(draft.tables.get(table) for table in ("legs", "notional_steps", "exercise_dates")):
        trades = {row["trade_id"]: row for _, row in draft.rows("trades") if "trade_id" in row}
        yield from _legs(draft, trades, own)
        yield from _steps(draft, trades)
        yield from _exercise_dates(draft, trades)
