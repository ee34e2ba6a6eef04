"""Interest-rate indices, with the conventions of the swaps that are traded on each.

Calendars, day counts and fixing lags are those of QuantLib's indices, which the tests compare.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date
from functools import lru_cache

from engine.market import dates
from engine.runtime.cache import Digested

OVERNIGHT = "ON"


@dataclass(frozen=True)
class Index(Digested):
    """A floating rate. `calendar` and `day_count` are those on which it is fixed and quoted.

    `spot_lag` is the business days from today to the start of a quoted swap, and for a term rate
    also from a fixing to its deposit. The fields after it describe the customary swap.
    """

    name: str
    currency: str
    tenor: str
    calendar: str
    day_count: str
    spot_lag: int
    fixed_frequency: str
    fixed_day_count: str
    payment_lag: int = 0
    rule: str = dates.USUAL_RULE
    end_of_month: bool = False
    """Whether a quote from a month's end runs to a month's end."""
    other_holidays: str = ""
    """A calendar that its swaps observe besides `calendar`."""
    ceased: date | None = None
    """The last day on which it was published as a representative rate."""

    @property
    def is_overnight(self) -> bool:
        return self.tenor == OVERNIGHT

    @property
    def is_exponential(self) -> bool:
        """Whether a rate r earns (1 + r)^τ − 1 over τ years, as in Brazil, and not r τ."""
        return self.day_count == "BUS/252"

    @property
    def fixing_lag(self) -> int:
        """Business days from a fixing to the start of its period: 0 for an overnight rate."""
        return 0 if self.is_overnight else self.spot_lag

    @property
    def frequency(self) -> str:
        """The time between the payments of a swap's floating leg."""
        return self.fixed_frequency if self.is_overnight else self.tenor

    @property
    def swap_calendar(self) -> str:
        """The calendar of the customary swap: the index's own, joined with any other holidays."""
        return f"{self.other_holidays}+{self.calendar}" if self.other_holidays else self.calendar


_360, _365, _BOND = "ACT/360", "ACT/365F", "30/360"


def _overnight(
    name: str, currency: str, calendar: str, day_count: str, spot_lag: int, payment_lag: int
) -> Index:
    quoted = name, currency, OVERNIGHT, calendar, day_count, spot_lag
    return Index(*quoted, "12M", day_count, payment_lag, end_of_month=True)


def _libor(currency: str, tenor: str, fixed: tuple[str, str], home: str, ceased: date) -> Index:
    day_count, lag = (_365, 0) if currency == "GBP" else (_360, 2)
    quoted = f"{currency}-LIBOR", currency, tenor, "UK", day_count, lag
    return Index(*quoted, *fixed, end_of_month=True, other_holidays=home, ceased=ceased)


_END_OF_2021 = date(2021, 12, 31)
_FAMILIES = (
    _overnight("SOFR", "USD", "US-SOFR", _360, 2, 2),
    _overnight("FEDFUNDS", "USD", "US-Fed", _360, 2, 2),
    _overnight("ESTR", "EUR", "TARGET", _360, 2, 1),
    replace(_overnight("EONIA", "EUR", "TARGET", _360, 2, 1), ceased=_END_OF_2021),
    _overnight("SONIA", "GBP", "UK", _365, 0, 0),
    _overnight("TONA", "JPY", "Japan", _365, 2, 2),
    _overnight("SARON", "CHF", "Switzerland", _360, 2, 2),
    _overnight("CORRA", "CAD", "Canada", _365, 1, 1),
    _overnight("AONIA", "AUD", "Australia", _365, 1, 2),
    _overnight("NZIONA", "NZD", "NewZealand", _365, 2, 2),
    _overnight("SWESTR", "SEK", "Sweden", _360, 2, 1),
    _overnight("DESTR", "DKK", "Denmark", _360, 2, 1),
    _overnight("NOWA", "NOK", "Norway", _365, 2, 2),
    _overnight("ZARONIA", "ZAR", "SouthAfrica", _365, 0, 2),
    Index("CDI", "BRL", OVERNIGHT, "Brazil", "BUS/252", 0, dates.ONCE, "BUS/252", 0, "following"),
    Index("F-TIIE", "MXN", OVERNIGHT, "Mexico", _360, 2, "28D", _360, 2, "following"),
    Index("TIIE", "MXN", "28D", "Mexico", _360, 1, "28D", _360, 0, "following"),
    Index("EURIBOR", "EUR", "6M", "TARGET", _360, 2, "12M", _BOND, end_of_month=True),
    Index("TERM-SOFR", "USD", "3M", "US-SOFR", _360, 2, "12M", _360, end_of_month=True),
    Index("TIBOR", "JPY", "6M", "Japan", _365, 2, "6M", _365),
    Index("BBSW", "AUD", "6M", "Australia", _365, 0, "6M", _365, end_of_month=True),
    Index("BKBM", "NZD", "3M", "NewZealand", _365, 0, "6M", _365, end_of_month=True),
    Index("STIBOR", "SEK", "3M", "Sweden", _360, 2, "12M", _BOND),
    Index("NIBOR", "NOK", "6M", "Norway", _360, 2, "12M", _BOND),
    Index("CIBOR", "DKK", "6M", "Denmark", _360, 2, "12M", _BOND),
    Index("WIBOR", "PLN", "6M", "Poland", _365, 2, "12M", "ACT/ACT"),
    Index("PRIBOR", "CZK", "6M", "CzechRepublic", _360, 2, "12M", _360),
    Index("JIBAR", "ZAR", "3M", "SouthAfrica", _365, 0, "3M", _365),
    Index("CDOR", "CAD", "3M", "Canada", _365, 0, "6M", _365, ceased=date(2024, 6, 28)),
    _libor("USD", "3M", ("6M", _BOND), "US", date(2023, 6, 30)),
    _libor("GBP", "6M", ("6M", _365), "", _END_OF_2021),
    _libor("JPY", "6M", ("6M", _365), "Japan", _END_OF_2021),
    _libor("CHF", "6M", ("12M", _BOND), "Switzerland", _END_OF_2021),
    replace(
        _libor("EUR", "6M", ("12M", _BOND), "", _END_OF_2021),
        calendar="UK+TARGET",
    ),
)
FAMILIES = {index.name: index for index in _FAMILIES}
"""A term rate's family stands for all its tenors, and has that of its customary swap."""

CUSTOMARY_TERM_RATES = {
    "USD": "USD-LIBOR", "EUR": "EURIBOR", "GBP": "GBP-LIBOR", "JPY": "JPY-LIBOR",
    "CHF": "CHF-LIBOR", "CAD": "CDOR", "AUD": "BBSW", "SEK": "STIBOR", "NOK": "NIBOR",
    "DKK": "CIBOR",
}  # fmt: skip
"""The family whose conventions a currency's trades and quotes take when they name no index."""

_ALIASES = {
    "FEDERALFUNDS": "FEDFUNDS", "FEDFUND": "FEDFUNDS", "EFFR": "FEDFUNDS", "ESTER": "ESTR",
    "EUROSTR": "ESTR", "TONAR": "TONA", "DI": "CDI", "NZOCR": "NZIONA", "TIIEFONDEO": "F-TIIE",
    "SOFRTERM": "TERM-SOFR", "BBRBBSW": "BBSW", "BACDOR": "CDOR", "AONIAOCR": "AONIA",
}  # fmt: skip
_SOURCES = "COMPOUND COMPOUNDED COMPOUNDING OIS BBA ICE TELERATE REUTERS WMBA CME H 15 INDEX ON 1D"
"""Words in ISDA's and vendors' names that say where a rate is published, or that it compounds."""


def _letters(name: str) -> str:
    return re.sub(r"[\W_]", "", name.upper())


_BY_LETTERS = {_letters(name): name for name in FAMILIES} | _ALIASES


def _with_tenor(family: Index, tenor: str) -> Index:
    """A swap on a three-month Australian rate is quarterly on both legs."""
    fixed = tenor if (family.name, tenor) == ("BBSW", "3M") else family.fixed_frequency
    return replace(family, name=f"{family.name}-{tenor}", tenor=tenor, fixed_frequency=fixed)


@lru_cache(maxsize=4096)
def _standard(text: str, currency: str | None, frequency: str | None) -> Index | None:
    words = re.findall(r"\d+[DWMY]?|[A-Z]+", text.upper().replace("€", "E"))
    words = [word for word in words if word not in _SOURCES.split()]
    tenors = [word for word in words if word[0].isdigit()]
    name = "".join(word for word in words if word not in tenors)
    spellings = (name, name[3:], f"{currency}{name}")
    found = (FAMILIES[_BY_LETTERS[each]] for each in spellings if each in _BY_LETTERS)
    family = next(found, None)
    if family is None or len(tenors) > (not family.is_overnight):
        return None
    if not (name in _BY_LETTERS or name.startswith(family.currency) or name == "LIBOR"):
        return None
    if family.is_overnight:
        return family
    tenor = {"1Y": "12M", "4W": "28D", "28": "28D"}.get(tenors[0], tenors[0]) if tenors else None
    tenor = tenor or (frequency if frequency not in (None, dates.ONCE) else family.tenor)
    return _with_tenor(family, tenor) if tenor in dates.PERIODS else None


def find_index(
    text: str, own: Sequence[Index] = (), currency: str | None = None, frequency: str | None = None
) -> Index | None:
    """The index that a name such as "SOFR", "USD-SOFR-COMPOUND" or "Euribor 6M" stands for.

    The user's `own` come first. `currency` settles a bare "LIBOR", and `frequency` the tenor of a
    term rate that is named without one. The result's `name` is the same for every spelling.
    """
    mine = (index for index in own if _letters(index.name) == _letters(text))
    return next(mine, None) or _standard(text, currency, frequency)


def overnight_index(currency: str) -> Index | None:
    """The currency's main overnight rate, if one is known."""
    return next((i for i in _FAMILIES if i.currency == currency and i.is_overnight), None)


def customary_index(currency: str, frequency: str | None = None) -> Index | None:
    """The term rate whose conventions a trade or quote with no index takes."""
    family = CUSTOMARY_TERM_RATES.get(currency)
    return _standard(family, currency, frequency) if family else None
