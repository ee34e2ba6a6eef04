"""Checks that span the fields or rows of capital's tables."""

from collections.abc import Iterator
from functools import lru_cache

from engine.scenario.capital import vocabulary
from engine.scenario.capital.rows import OPTIONS, ValuedPosition
from engine.scenario.columns import columns
from engine.scenario.draft import Draft, Values, row_fault, setting_fault
from engine.scenario.faults import Fault

_Problem = tuple[str, str, str]
"""(column, problem, remedy)"""
_Problems = Iterator[_Problem]

_OPTION_TERMS = ("underlying_price", "strike", "exercise_years")
_RARE = (
    *("option", *_OPTION_TERMS, "attachment", "detachment", "start_years"),
    *("digital_payoff", "unpaid_premium"),
)
"""Blank in most rows, which then skip the checks of them."""
_NAMED = ("credit", "equity")
_HEDGING_SETS = {
    "rates": ("is not a currency", "Give the currency of the rate, such as USD."),
    "fx": ("is not a currency pair", "Give two different currencies, such as EUR/USD."),
    "commodity": ("is not a commodity hedging set", "Use energy, metals, agricultural or other."),
}


def _is_blank(values: Values, column: str) -> bool:
    """Blank, as opposed to given or faulty."""
    return column in values and values[column] is None


@lru_cache(maxsize=4096)
def _words(
    asset_class: str, hedging_set: str | None, subclass: str | None, risk_kind: str | None
) -> tuple[_Problem, ...]:
    problems = []
    unknown = hedging_set and not vocabulary.hedging_set(asset_class, hedging_set)
    if unknown and asset_class in _HEDGING_SETS:
        problems.append(("hedging_set", *_HEDGING_SETS[asset_class]))
    if subclass and asset_class in _NAMED and not vocabulary.subclass(asset_class, subclass):
        remedy = columns(ValuedPosition)["subclass"].help
        problems.append(("subclass", f"is not a subclass of {asset_class}", remedy))
    if asset_class == "fx" and risk_kind == "basis":
        remedy = "Leave it blank: a cross-currency swap is an ordinary FX trade."
        problems.append(("risk_kind", "does not apply to fx", remedy))
    if asset_class != "rates" and risk_kind == "inflation":
        remedy = "Set asset_class to rates, with the currency as the hedging_set."
        problems.append(("risk_kind", f"does not apply to {asset_class}", remedy))
    return tuple(problems)


def _option(position: Values) -> _Problems:
    if option := position.get("option"):
        if position.get("direction", OPTIONS[option]) != OPTIONS[option]:
            move = "rises" if OPTIONS[option] == "long" else "falls"
            problem = f"does not fit a {option}, which gains when the risk factor {move}"
            yield "direction", problem, f"Write {OPTIONS[option]}, or correct the option."
        if (position.get("exercise_years") or 0) > position.get("maturity_years", 100):
            yield "exercise_years", "is after the maturity", "Correct one or the other."
    elif "option" in position and any(position.get(name) is not None for name in _OPTION_TERMS):
        remedy = f"Use {', '.join(OPTIONS)}, or clear {', '.join(_OPTION_TERMS)}."
        yield "option", "is blank, but the row has an option's terms", remedy


def _payments(position: Values, asset_class: str) -> _Problems:
    option, strike = position.get("option"), position.get("strike")
    if position.get("digital_payoff") is not None:
        if _is_blank(position, "option"):
            yield "digital_payoff", "belongs to an option", "Fill in option, or leave it blank."
        elif strike is not None and strike <= 0:
            remedy = "Enter it as the two options of a narrow spread."
            yield "strike", "is not positive, so Basel's collar around it is not defined", remedy
    protection = asset_class == "credit" and position.get("direction") == "short" and not option
    sold = protection or (option or "").startswith("sold")
    if position.get("unpaid_premium") is not None and not sold:
        problem = "belongs to a sold option or to sold credit protection"
        yield "unpaid_premium", problem, "Leave it blank for any other trade."


def _tranche(position: Values, asset_class: str) -> _Problems:
    low, high = position.get("attachment"), position.get("detachment")
    given = "attachment" if low is not None else "detachment"
    if low is None and high is None:
        return
    if asset_class != "credit" or position.get("option"):
        yield given, "belongs to a credit tranche", "Leave it blank for any other trade."
    elif _is_blank(position, "attachment") or _is_blank(position, "detachment"):
        yield given, "is only one of a tranche's points", "Give attachment and detachment."
    elif low is not None and high is not None and high <= low:
        yield "detachment", "is not above the attachment", "Correct one or the other."


def _period(position: Values) -> _Problems:
    end = position.get("maturity_years" if _is_blank(position, "end_years") else "end_years")
    if end is not None and (position.get("start_years") or 0) > end:
        yield "start_years", "is after the end of the period", "Correct it, or give end_years."


def _positions(draft: Draft) -> Iterator[Fault]:
    subclasses: dict[tuple[str, str], str] = {}
    parties: dict[str, str] = {}
    for row, position in draft.rows("positions"):
        if not (asset_class := position.get("asset_class")):
            continue
        get = position.get
        problems = [*_words(asset_class, get("hedging_set"), get("subclass"), get("risk_kind"))]
        if [*map(get, _RARE)].count(None) < len(_RARE):
            problems += [*_option(position), *_tranche(position, asset_class), *_period(position)]
            problems += _payments(position, asset_class)
        entity, text = position.get("entity"), position.get("subclass")
        named = entity and text and asset_class in _NAMED
        if named and (meant := vocabulary.subclass(asset_class, text)):
            first = subclasses.setdefault((asset_class, str(entity).casefold()), meant)
            if first != meant:
                problem = f"differs from {first}, which an earlier row gives the same entity"
                problems.append(("subclass", problem, "Give an entity one subclass."))
        party, netting_set = position.get("counterparty"), position.get("netting_set")
        if party and netting_set and parties.setdefault(netting_set, party) != party:
            problem = "differs from that of an earlier row in the same netting set"
            problems.append(
                ("counterparty", problem, "Give each counterparty its own netting sets.")
            )
        for problem_of_column in problems:
            yield row_fault("positions", row, position, *problem_of_column)


def _hedge(hedge: Values) -> _Problems:
    relation = hedge.get("relation")
    if hedge.get("rating") and not vocabulary.grade(hedge["rating"]):
        yield "rating", "is not a rating", "Give one such as BBB or Baa2, or unrated."
    if hedge.get("sector") and not vocabulary.sector(hedge["sector"]):
        yield "sector", "is not a known sector", "Give one such as financial, consumer or other."
    if relation == "index":
        if hedge.get("counterparty"):
            yield "counterparty", "does not apply to an index", "Name the index under reference."
        if _is_blank(hedge, "rating"):
            yield "rating", "is blank", "Give the average rating of the index's names."
        if _is_blank(hedge, "sector") and _is_blank(hedge, "index_weight"):
            remedy = "Give the average BA-CVA risk weight of its names, or their one sector."
            yield "index_weight", "is blank", remedy
    elif relation:
        if _is_blank(hedge, "counterparty"):
            yield "counterparty", "is blank", "Name the counterparty that is hedged."
        if hedge.get("index_weight") is not None:
            yield "index_weight", "applies only to an index", "Leave it blank."


def _history(draft: Draft) -> Iterator[Fault]:
    seen = set()
    for row, values in draft.rows("spread_history"):
        key = values.get("name"), values.get("date")
        if all(key) and key in seen:
            remedy = "Keep one spread a name and day, always at the same tenor."
            yield row_fault("spread_history", row, values, "date", "is repeated", remedy)
        seen.add(key)


def _default_funds(draft: Draft) -> Iterator[Fault]:
    for row, fund in draft.rows("default_funds"):
        whole = fund.get("all_contributions")
        if whole is not None and whole < fund.get("contribution", 0):
            problem, remedy = "is below the bank's own contribution", "Include the bank's in it."
            yield row_fault("default_funds", row, fund, "all_contributions", problem, remedy)


def _settings(settings: Values) -> Iterator[Fault]:
    method = settings.get("simplified_method")
    if method and settings.get("jurisdiction", "eu") != "eu":
        remedy = 'Set jurisdiction = "eu", or remove the key.'
        yield setting_fault("capital.simplified_method", method, "is one of the EU's", remedy)


def check(draft: Draft) -> Iterator[Fault]:
    """The faults in capital's tables and settings."""
    yield from _settings(draft.sections.get("capital", {}))
    yield from _default_funds(draft)
    yield from _positions(draft)
    for row, hedge in draft.rows("cva_hedges"):
        yield from (row_fault("cva_hedges", row, hedge, *problem) for problem in _hedge(hedge))
    yield from _history(draft)
