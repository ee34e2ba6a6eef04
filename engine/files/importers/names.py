"""What ORE and FpML call calendars, day counts, business-day rules and periods."""

import re
from collections.abc import Iterable

from engine.files.importers.elements import Node
from engine.market import dates
from engine.market.calendars import CALENDARS, joint

_PLACES = {
    "TARGET": "EUR EUTA TGT",
    "US": "USD USA US-SET NYB New-York",
    "US-Fed": "USNY",
    "US-SOFR": "USGS",
    "US-bond": "US-GOV",
    "UnitedStates-NYSE": "US-NYSE XNYS NYSE",
    "UnitedStates-LiborImpact": "US-with-Libor-impact",
    "UK": "GBP GB GBR GBLO LNB London XLON",
    "Argentina": "ARS AR ARBA",
    "Australia": "AUD AU AUS AUSY SYB",
    "Austria": "AT ATVI",
    "Brazil": "BRL BR BRA BRBD BRSP",
    "Canada": "CAD CA CAN CATO TRB",
    "Chile": "CLP CL CLSA",
    "China": "CNY CNH CN CNBE",
    "CzechRepublic": "CZK CZ CZPR",
    "Denmark": "DKK DK DEN DKCO",
    "Finland": "FI FIN FIHE",
    "France": "FR FRPA",
    "Germany-Settlement": "DE DEU DEFR",
    "HongKong": "HKD HK HKHK",
    "Hungary": "HUF HU HUBU",
    "Iceland": "ISK IS ISRE",
    "India": "INR IN INMU",
    "Indonesia": "IDR ID IDJA",
    "Israel": "ILS IL ILTA",
    "Italy": "IT ITMI ITRO",
    "Japan": "JPY JP JPN JPTO TKB",
    "Mexico": "MXN MX MEX MXMC",
    "NewZealand": "NZD NZ NZWE",
    "NewZealand-Auckland": "NZAU",
    "Norway": "NOK NO NOOS",
    "Poland": "PLN PL PLWA",
    "Romania": "RON RO ROBU",
    "Russia": "RUB RU RUMO",
    "SaudiArabia": "SAR SA SARI",
    "Singapore": "SGD SG SGSI",
    "SouthAfrica": "ZAR ZA ZAJO",
    "SouthKorea-Settlement": "KRW KR KRSE",
    "Sweden": "SEK SE SS SEST",
    "Switzerland": "CHF CH CHE CHZU ZUB",
    "Taiwan": "TWD TW TWTA",
    "Thailand": "THB TH THBA",
    "Turkey": "TRY TR TRIS",
    "weekends": "WeekendsOnly",
    "none": "NullCalendar Null",
}
"""Each calendar's other names: a currency, a country, ORE's own, and FpML's business centres."""

US_30_360, ICMA = "30/360 US", "ACT/ACT ICMA"
"""Day counts that the engine lacks. A leg may have one only where 30/360 accrues the same."""

_DAY_COUNTS = {
    "ACT/360": "A360|Actual/360",
    "ACT/365F": "A365|A365F|ACT/365|Actual/365 (Fixed)|ACT/365.FIXED",
    "30/360": "30/360 (Bond Basis)|30/360 BondBasis",
    US_30_360: "T360|30U/360|30US/360|30/360 (US)|30/360 NASD|ACT/nACT",
    "30E/360": "30E/360 (Eurobond Basis)|30/360 AIBD (Euro)|30E/360.ICMA",
    "30E/360 ISDA": "30/360 German|30/360 (German)|30E/360E",
    "ACT/ACT": "ACT|ActActISDA|Actual/Actual (ISDA)|ACT/ACT.ISDA|ACT/365.ISDA",
    "ACT/ACT AFB": "ActActAFB|Actual/Actual (AFB)|ACT29",
    ICMA: "ActActISMA|Actual/Actual (ISMA)|ACT/ACT.ISMA|Actual/Actual (ICMA)",
    "NL/365": "Actual/365 (No Leap)|Act/365 (NL)|Actual/365 (JGB)",
    "BUS/252": "Business/252",
}
_RULES = {
    "following": "F",
    "modified_following": "MF|MODFOLLOWING|MODIFIEDF",
    "preceding": "P",
    "modified_preceding": "MP|MODPRECEDING|MODIFIEDP",
    "unadjusted": "U|NONE|INDIFF|NotApplicable",
    "half_month_modified_following": "HMMF|HalfMonthMF",
    "nearest": "",
}
_PERIOD = re.compile(r"(?:(\d{1,3})Y)?(?:(\d{1,4})M)?(?:(\d{1,4})W)?(?:(\d{1,5})D)?")


def _letters(text: str) -> str:
    return re.sub(r"[\W_]", "", text.upper())


def _by_letters(spellings: dict[str, str], separator: str) -> dict[str, str]:
    return {
        _letters(other): name
        for name, others in spellings.items()
        for other in (name, *filter(None, others.split(separator)))
    }


_CALENDAR_NAMES = {_letters(name): name for name in CALENDARS} | _by_letters(_PLACES, " ")
_DAY_COUNT_NAMES, _RULE_NAMES = _by_letters(_DAY_COUNTS, "|"), _by_letters(_RULES, "|")


def _looked_up(node: Node, text: str, names: dict[str, str], noun: str) -> str:
    if _letters(text) not in names:
        raise node.refused(f"is not a {noun} that is known here")
    return names[_letters(text)]


def calendar(nodes: Iterable[Node]) -> str:
    """The joint calendar of these elements, each of which may list several. No name is "none"."""
    found = [
        _looked_up(node, name, _CALENDAR_NAMES, "calendar")
        for node in nodes
        for name in re.split(r"[,+()]", node.value.removeprefix("JoinHolidays"))
        if name.strip()
    ]
    return joint(*(name for name in found if name != "none")) or "none"


def currency_calendar(*currencies: str) -> str:
    """The days on which all these currencies settle, as far as their holidays are known."""
    return joint(*(_CALENDAR_NAMES.get(code, "weekends") for code in currencies))


def day_count(node: Node) -> str:
    """One of the engine's day counts, or `US_30_360` or `ICMA`."""
    return _looked_up(node, node.word(), _DAY_COUNT_NAMES, "day count")


def rule(parent: Node, path: str, default: str | None = None) -> str:
    """The business-day rule at the path. Without a default it must be there."""
    if default and parent.text(path) is None:
        return default
    return _looked_up(parent.need(path), parent.word(path), _RULE_NAMES, "business-day rule")


def tenor(text: str) -> str | None:
    """A period such as 1Y6M or 2W in months or else days, as "18M" or "14D". None if it is none."""
    match = _PERIOD.fullmatch(text.strip().upper())
    if not match or not match[0]:
        return None
    years, months, weeks, days = (int(part or 0) for part in match.groups())
    if years or months:
        return None if weeks or days else f"{12 * years + months}M"
    return f"{7 * weeks + days}D"


def frequency(period: str) -> str | None:
    """The engine's name for a period that `tenor` gave, if legs may have that length."""
    name = {"7D": "1W", "14D": "2W"}.get(period, period)
    return name if name in dates.PERIODS else None
