"""Counterparties as the rules class them."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass

from engine.analyses.capital import parameters as rules
from engine.analyses.tables import about
from engine.notes import Caution, Notes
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
        """Whether it is a bank or another financial institution."""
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
        Caution(
            "A name that is not among the counterparties is taken to be an unrated corporate, in "
            "Basel's sector for all others.",
            "counterparties",
        ),
    )
    conditions: dict[str, Callable[[Obligor], bool]] = {
        Caution(
            "The rating is blank, so the weights are those of an unrated name.", "counterparties"
        ): lambda o: o.row.rating is None,
        Caution(
            "The sector is blank or not one of Basel's, so the CVA charge takes the weights for "
            "other sectors.",
            "counterparties",
        ): lambda o: o.sector == "other" and not vocabulary.sector(o.row.sector or ""),
        Caution(
            "Neither a sector nor a Basel class is given, so the weights are a corporate's. A "
            "financial has a higher LGD and correlation in IRB.",
            "counterparties",
        ): lambda o: (
            o.basel_class == "corporate"
            and not (o.row.basel_class or vocabulary.sector(o.row.sector or ""))
        ),
        "Only a financial can be a large financial, so that mark is not used.": lambda o: (
            bool(o.row.large_financial) and not o.financial
        ),
        "Only a bank has a bank grade, so the grade is not used.": lambda o: (
            bool(o.row.bank_grade) and o.basel_class != "bank"
        ),
        "The Basel class is blank, so a financial is weighted as a bank.": lambda o: (
            o.basel_class == "bank" and not o.row.basel_class
        ),
        "A financial that is not marked as large or small takes the higher IRB correlation of a "
        "large one.": lambda o: o.financial and o.pd is not None and o.row.large_financial is None,
        "The PD is blank, so IRB uses the rating's long-run default rate.": lambda o: (
            o.row.pd is None and o.pd is not None
        ),
        "The LGD is blank, so IRB uses the foundation approach's.": lambda o: (
            o.pd is not None and o.row.lgd is None
        ),
        "The PD is 0 and a sovereign's has no floor, so IRB charges nothing.": lambda o: (
            o.pd == 0 and o.basel_class == "sovereign"
        ),
        "In default, the whole loss is expected, so IRB charges no capital.": lambda o: o.pd == 1,
    }
    for note, holds in conditions.items():
        yield from about((each.name for each in parties if each.listed and holds(each)), note)
