"""Counterparties as the rules class them."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass

from engine.analyses.capital import parameters as rules
from engine.analyses.capital.notes import Notes, about
from engine.scenario import Scenario
from engine.scenario.capital import vocabulary
from engine.scenario.capital.settings import Capital
from engine.scenario.faults import shorten
from engine.scenario.parties import Counterparty

_CLASSES = {"sovereign": "sovereign", "local_government": "public_sector", "financial": "bank"}
_SECTORS = {name: sector for sector, name in _CLASSES.items()} | {"other_financial": "financial"}


@dataclass(frozen=True)
class Obligor:
    """A counterparty with its letter grade, CVA sector and exposure class.

    `grade` is None for a rating that cannot be read. `listed` says that the counterparties table
    has a row for it; otherwise `row` holds only its name.
    """

    row: Counterparty
    listed: bool
    grade: str | None
    sector: str
    basel_class: str
    pd: float | None

    @property
    def name(self) -> str:
        return self.row.counterparty

    @property
    def financial(self) -> bool:
        return self.basel_class in ("bank", "other_financial")

    @property
    def unread_rating(self) -> str:
        """The reason why whatever rests on the rating is missing, if it is."""
        if self.grade:
            return ""
        return f'Its rating, "{shorten(str(self.row.rating))}", is not one such as BBB, Baa2 or NR.'


def spread_weight(sector: str, grade: str | None) -> float:
    """The risk weight of MAR50.16. NaN for a rating that cannot be read."""
    return rules.SPREAD_WEIGHTS[credit_quality(grade)][sector] if grade else float("nan")


def credit_quality(grade: str) -> str:
    """The column of the CVA charges' tables that a letter grade belongs to."""
    return "investment grade" if grade in vocabulary.INVESTMENT_GRADES else "high yield or unrated"


def _implied_class(row: Counterparty, sector: str | None) -> str:
    """The exposure class that the sector implies, or else a column that only financials have."""
    if sector == "financial":
        return "bank" if vocabulary.is_bank(row.sector or "") else "other_financial"
    if sector in (None, "other") and (row.bank_grade or row.global_systemic):
        return "bank"
    if sector in (None, "other") and (
        row.large_financial or row.regulatory_status in ("financial", "pension")
    ):
        return "other_financial"
    return _CLASSES.get(sector or "", "corporate")


def _obligor(row: Counterparty, listed: bool, settings: Capital) -> Obligor:
    named = vocabulary.sector(row.sector or "")
    basel_class = row.basel_class or _implied_class(row, named)
    sector = named or _SECTORS.get(basel_class, "other")
    grade, pd = vocabulary.grade(row.rating), row.pd
    if pd is None and settings.pd_from_rating:
        defaulted = (row.rating or "").upper() in ("D", "SD", "RD")
        pd = 1.0 if defaulted else rules.RATING_PDS.get(grade)
    return Obligor(row, listed, grade, sector, basel_class, pd)


def obligors(scenario: Scenario, names: Iterable[str], settings: Capital) -> dict[str, Obligor]:
    """The named counterparties, by name."""
    rows = {row.counterparty: row for row in scenario.counterparties}
    return {
        name: _obligor(
            rows.get(name) or Counterparty(counterparty=name, recovery=0), name in rows, settings
        )
        for name in dict.fromkeys(names)
    }


def obligor_notes(everyone: Iterable[Obligor]) -> Notes:
    """What was assumed of the counterparties, and which of their columns were not used."""
    parties = list(everyone)
    yield from about(
        (each.name for each in parties if not each.listed),
        "Not in counterparties, so taken to be an unrated corporate of the sector other.",
    )
    conditions: dict[str, Callable[[Obligor], bool]] = {
        "rating is blank, so it is taken to be unrated.": lambda o: o.row.rating is None,
        "sector is blank or not one of Basel's, so it takes the CVA weights of other.": lambda o: (
            o.sector == "other" and not vocabulary.sector(o.row.sector or "")
        ),
        "Neither sector nor basel_class says what it is, so it is weighted as a corporate. A "
        "financial has a higher LGD and correlation in IRB: give its basel_class.": lambda o: (
            o.basel_class == "corporate"
            and not (o.row.basel_class or vocabulary.sector(o.row.sector or ""))
        ),
        "It is not classed as a financial, so its large_financial is not used.": lambda o: (
            bool(o.row.large_financial) and not o.financial
        ),
        "It is not classed as a bank, so its bank_grade is not used.": lambda o: (
            bool(o.row.bank_grade) and o.basel_class != "bank"
        ),
        "basel_class is blank, so this financial is weighted as a bank.": lambda o: (
            o.basel_class == "bank" and not o.row.basel_class
        ),
        "large_financial is blank, so IRB raises its correlation as for a large one.": lambda o: (
            o.financial and o.pd is not None and o.row.large_financial is None
        ),
        "pd is blank, so IRB uses its rating's long-run default rate.": lambda o: (
            o.row.pd is None and o.pd is not None
        ),
        "lgd is blank, so IRB uses the foundation approach's.": lambda o: (
            o.pd is not None and o.row.lgd is None
        ),
        "Its PD is 0 and a sovereign's has no floor, so IRB charges nothing.": lambda o: (
            o.pd == 0 and o.basel_class == "sovereign"
        ),
        "In default: IRB counts its whole loss as expected, and charges no capital.": lambda o: (
            o.pd == 1
        ),
    }
    for note, holds in conditions.items():
        yield from about((each.name for each in parties if each.listed and holds(each)), note)
