"""One cell as people write it: a number, a date, a tenor or a word."""

import calendar
import re
import unicodedata
from collections.abc import Iterable
from datetime import date, datetime
from decimal import Decimal
from functools import lru_cache

from engine.files.sheets.sheet import UNCALCULATED, Cell
from engine.market import dates
from engine.market.calendars import CALENDARS
from engine.scenario.columns import Column


class CellError(ValueError):
    """The cell cannot be read. The message says why."""


class AmbiguousCellError(CellError):
    """The cell has two readings, and nothing settles which."""


TENOR_UNITS = {
    spelling: unit
    for unit, spellings in {
        "D": "d day days dia dias",
        "W": "w wk wks week weeks semana semanas",
        "M": "m mo mos mth mths month months mes meses",
        "Y": "y yr yrs year years ano anos",
    }.items()
    for spelling in spellings.split()
}
FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")

_NUMBER = re.compile(r"([-+]?)([\d.,]*\d[\d.,]*)(e[-+]?\d{1,3})?([a-z%]*)", re.ASCII)
_PLAIN = re.compile(r"-?\d{1,30}(\.\d{1,30})?", re.ASCII)
_ISO_DATE = re.compile(r"[12]\d{3}-(0[1-9]|1[0-2])-(0[1-9]|1\d|2[0-8])", re.ASCII)
_GROUPED = r"[1-9]\d{{0,2}}(?:{0}\d{{3}})+|[1-9]\d?(?:{0}\d\d)+{0}\d{{3}}"
_MONTH_NAMES = (
    "january february march april may june july august september october november december"
)
_PORTUGUESE_MONTHS = "jan fevereiro mar abril maio junho julho agosto setembro outubro nov dezembro"
_MONTHS = {
    name: number
    for names in (_MONTH_NAMES, _PORTUGUESE_MONTHS)
    for number, month in enumerate(names.split(), 1)
    for name in (month, month[:3], month[:4])
}
_WORDS = {
    "yes": "y true t 1 sim s",
    "no": "n false f 0 nao",
    "payer": "pay pays payfixed payerswap p payfix paid paga pagador pagafixa pagapre",
    "receiver": "receive receives rec receivefixed recfixed receiverswap r rcv recv recfix "
    "received recebe recebedor recebefixa recebepre",
    "swap": "irs interestrateswap parswap irswap vanillaswap fixedfloatswap swapdejuros",
    "fra": "forwardrateagreement",
    "ois": "overnightindexswap overnightindexedswap",
    "cross_currency_swap": "ccs ccirs xccy xccyswap crosscurrency",
    "fx_forward": "fxfwd fxoutright termodemoeda",
    "long": "l b buy bought compra comprado",
    "short": "s sell sold venda vendido",
    "call": "c",
    "put": "p",
    "rates": "ir rate interestrate interestrates",
    "fx": "foreignexchange forex",
    "equity": "equities eq",
    "commodity": "commodities",
    "semiannual": "semiannually",
    "annual": "annually",
    "continuous": "continuously",
    "student": "studentt t",
    "zero": "zerorate spot",
    "deposit": "depo",
    "future": "futures fut",
    "basis": "basisswap tenorbasis",
    "par_bond": "bond paryield",
    "normal": "bachelier absolute bp",
    "lognormal": "black shiftedlognormal shifted sln",
    "hjm": "g2",
    "BUS/252": "business252 du252 252",
    "1M": "monthly mensal",
    "3M": "quarterly q trimestral",
    "6M": "semiannual semiannually semi s semestral",
    "12M": "1y annual annually yearly a anual",
    "ACT/360": "actual360 a360",
    "ACT/365F": "act365 actual365 act365fixed actual365fixed a365 a365f",
    "30/360": "bondbasis 30360isda",
    "ACT/ACT": "actualactual actactisda",
    "both": "twoway bilateral",
    "TARGET": "target2 euta",
    "US": "unitedstates newyork usny",
    "UK": "unitedkingdom london gblo",
    "Japan": "tokyo jpto",
    "Switzerland": "zurich chzu",
}


def fold(text: str) -> str:
    """Letters and digits alone, in lower case."""
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKC", text).casefold()))


@lru_cache(4096)
def plain(text: str) -> str:
    """The letters and digits of a text, in lower case and without accents."""
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKD", text[:200]).casefold()))


def as_text(cell: Cell) -> str:
    """A cell as it was written, less the apostrophe that keeps text from running as a formula."""
    if type(cell) is str and cell.isascii() and "'" not in cell:
        return cell.strip()
    if isinstance(cell, datetime) and cell.time() == datetime.min.time():
        cell = cell.date()
    if isinstance(cell, float) and cell.is_integer():
        cell = int(cell)
    text = "" if cell is None else str(cell).replace("\xa0", " ").strip().strip("\u200b\ufeff")
    guarded = text.startswith("'") and text.lstrip("'").startswith(FORMULA_STARTS)
    return text[1:] if guarded else text


def guard(text: str) -> str:
    """The reverse of `as_text`: text that a spreadsheet will not run."""
    return "'" + text if text.lstrip("'").startswith(FORMULA_STARTS) else text


def _number_parts(text: str) -> tuple[str, str, str, str] | None:
    """(sign, digits and marks, exponent, unit)."""
    text = unicodedata.normalize("NFKC", text).lower()
    text = re.sub(r"(?<=\d)[ '’](?=\d{3}(?!\d))", "", text)
    if re.search(r"\d\s+\d", text):
        return None
    text = re.sub(r"(?:r|us)\$|[\s$€£¥]", "", re.sub("[−–]", "-", text))
    if negative := re.fullmatch(r"\(([^-+]+)\)(%?)|([^-+]+)-", text):
        text = "-" + "".join(negative.groups(""))
    match = _NUMBER.fullmatch(text) if len(text) < 400 else None
    return (match[1], match[2], match[3] or "", match[4]) if match else None


def _readings(digits: str) -> dict[str, str]:
    """The plain digits under each decimal mark that makes sense of them."""
    readings = {}
    for mark, group in (".,", ",."):
        whole, _, fraction = digits.partition(mark)
        well_grouped = group not in whole or re.fullmatch(_GROUPED.format(re.escape(group)), whole)
        if well_grouped and (fraction.isdigit() or not fraction):
            readings[mark] = f"{whole.replace(group, '')}.{fraction}"
    return readings


def decimal_marks(cells: Iterable[Cell]) -> set[str]:
    """The decimal marks that some cell leaves no doubt about."""
    marks: set[str] = set()
    for cell in cells:
        if not isinstance(cell, str) or ("," not in cell and cell.count(".") <= ("." in marks)):
            continue  # It can show nothing new.
        parts = _number_parts(cell)
        if parts and not (parts[2] and parts[3] == "%") and len(found := _readings(parts[1])) == 1:
            marks.update(found)
    return marks


def number(cell: Cell, decimal_mark: str | None) -> tuple[Decimal, str]:
    """The number and the unit written after it."""
    if decimal_mark == "." and type(cell) is str and _PLAIN.fullmatch(cell):
        return Decimal(cell), ""
    if cell == UNCALCULATED:
        raise CellError("is a formula with no stored result (recalculate and save the workbook)")
    native = isinstance(cell, int | float) and not isinstance(cell, bool)
    parts = _number_parts(as_text(cell))
    readings = _readings(parts[1]) if parts else {}
    if not (parts and readings):
        raise CellError("is not a number")
    sign, _, exponent, unit = parts
    if len(set(readings.values())) > 1:
        mark = "." if native or exponent else decimal_mark
        if mark is None:
            raise AmbiguousCellError
        readings = {mark: readings[mark]}
    return Decimal(sign + next(iter(readings.values())) + exponent), unit


def _date_parts(text: str) -> list[str]:
    text = re.sub(r"[t ]\s*\d\d?:\d\d(:\d\d(\.\d+)?)?\s*(z|am|pm)?$", "", text.lower())
    return re.findall(r"\d{1,9}|[a-z]+", re.sub(r"(?<=\d)(st|nd|rd|th)\b", "", text), re.ASCII)


def _in_either_order(cell: Cell) -> tuple[int, int] | None:
    """The first two numbers of a date such as 03/04/2030."""
    parts = _date_parts(cell) if isinstance(cell, str) else []
    plain = len(parts) == 3 and all(map(str.isdigit, parts)) and len(parts[0]) <= 2
    return (int(parts[0]), int(parts[1])) if plain else None


def date_orders(cells: Iterable[Cell]) -> set[str]:
    """The orders, "day" first or "month" first, that some cell leaves no doubt about."""
    orders = set()
    for cell in cells:
        if pair := _in_either_order(cell):
            if 12 < pair[1] <= 31 and pair[0] <= 12:
                orders.add("month")
            elif pair[1] <= 12 and (12 < pair[0] <= 31 or "." in cell):
                orders.add("day")
    return orders


def half_converted(cells: Iterable[Cell]) -> date | None:
    """A date whose day and month a spreadsheet may have swapped, on opening a foreign file.

    It turns into dates only those that fit its own order, and leaves the others as text.
    """
    cells = list(cells)
    stored = [cell for cell in cells if isinstance(cell, date)]
    left = [pair for cell in cells if stored and (pair := _in_either_order(cell))]
    if left and all(max(pair) > 12 for pair in left) and all(each.day <= 12 for each in stored):
        return next((each for each in stored if each.day != each.month), None)
    return None


def _year_month_day(cell: Cell, order: str | None) -> tuple[str, int, int]:
    parts = _date_parts(as_text(cell))
    if len(parts) == 1 and len(parts[0]) == 8 and parts[0].isdigit():
        parts = [parts[0][:4], parts[0][4:6], parts[0][6:]]
    numbers = [part for part in parts if part.isdigit()]
    names = [_MONTHS[part] for part in parts if part in _MONTHS]
    if len(parts) != 3 or len(numbers) + len(names) != 3 or len(names) > 1:
        raise CellError("is not a date")
    if len(numbers[0]) == 4:
        return numbers[0], (names or [int(numbers[1])])[0], int(numbers[-1])
    if names:
        return numbers[1], names[0], int(numbers[0])
    first, second = int(numbers[0]), int(numbers[1])
    if order is None and first != second and max(first, second) <= 12:
        raise AmbiguousCellError
    day_first = order == "day" if order else first > 12
    return (numbers[2], second, first) if day_first else (numbers[2], first, second)


def day(cell: Cell, order: str | None) -> date:
    """Two-digit years run from 1980 to 2079. Five digits are Excel's own count of days."""
    if isinstance(cell, date):
        return cell.date() if isinstance(cell, datetime) else cell
    if type(cell) is str and _ISO_DATE.fullmatch(cell):
        return date.fromisoformat(cell)
    if re.fullmatch(r"[2-9]\d{4}", as_text(cell), re.ASCII):
        return dates.from_serial(int(as_text(cell)))
    digits, month, day_of_month = _year_month_day(cell, order)
    if len(digits) not in (2, 4) or int(digits) == 0 < len(digits) - 2:
        raise CellError("is not a date")
    year = int(digits) if len(digits) == 4 else 1980 + (int(digits) - 80) % 100
    if not 1 <= month <= 12:
        raise CellError(f"is not a date: there is no month {month}")
    if not 1 <= day_of_month <= (length := calendar.monthrange(year, month)[1]):
        raise CellError(f"is not a date: that month has {length} days")
    return date(year, month, day_of_month)


def tenor(cell: Cell, header_unit: str, order: str | None) -> str | date:
    """A tenor such as "18M", or a date. A bare number takes the unit that the header states."""
    text = unicodedata.normalize("NFKC", as_text(cell)).lower()
    if fold(text) in ("on", "overnight"):
        return "1D"
    if named := {"tn": "TN", "tomnext": "TN", "sn": "SN", "spotnext": "SN"}.get(fold(text)):
        return named
    if months := re.fullmatch(r"(\d{1,3}) ?m? ?[x×] ?(\d{1,3}) ?m?", text, re.ASCII):
        return f"{int(months[1])}x{int(months[2])}"
    match = re.fullmatch(r"(\d{1,5}(?:[.,]\d{1,2})?)[ -]*([a-z]*)", text, re.ASCII)
    unit = TENOR_UNITS.get(match[2] or header_unit) if match else None
    if not (match and unit):
        try:
            return day(cell, order)
        except AmbiguousCellError:
            raise
        except CellError:
            raise CellError("is not a tenor with its unit, or a date") from None
    count = Decimal(match[1].replace(",", "."))
    if unit == "Y" and count % 1:
        count, unit = count * 12, "M"
    if count % 1:
        raise CellError("is not a whole number of days, weeks or months")
    return f"{int(count)}{unit}"


def choice(text: str, choices: Iterable[str]) -> str:
    """The choice that the text spells. Other text is passed on, for validation to refuse."""
    folded = plain(text)
    spelt = [c for c in choices if folded == plain(c) or folded in _WORDS.get(c, "").split()]
    return min(spelt, key=lambda each: folded != plain(each), default=text)


def word(cell: Cell, column: Column) -> str | bool:
    """A cell of any kind that is not a number, a date or a tenor."""
    text = as_text(cell)
    match column.kind:
        case "yes/no":
            answer = choice(text, ("yes", "no")) if text.isalnum() else text
            if answer not in ("yes", "no"):
                raise CellError("is not yes or no")
            return answer == "yes"
        case "currency":
            return unicodedata.normalize("NFKC", text).upper()
        case "choice":
            return choice(text, column.choices)
        case "calendar":
            return "+".join(choice(each.strip(), CALENDARS) for each in text.split("+"))
    if text.startswith("#") and re.fullmatch(
        r"#(N/A|REF!|VALUE!|NAME\?|DIV/0!|UNCALCULATED!)", text
    ):
        raise CellError("is a spreadsheet error")
    return text
