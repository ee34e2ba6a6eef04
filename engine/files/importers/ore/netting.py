"""ORE's netting set definitions, as rows of `netting_sets`."""

from collections import defaultdict
from collections.abc import Callable

from engine.files.importers.book import Book, Entry
from engine.files.importers.elements import Node
from engine.files.importers.legs import Row
from engine.files.importers.ore.inputs import Inputs
from engine.files.importers.ore.schedules import period
from engine.market import dates
from engine.notes import Caution
from engine.scenario.faults import listing

_POSTED_BY = {"bilateral": "both", "callonly": "counterparty", "postonly": "bank"}
_BUSINESS_DAYS_A_YEAR = 365 * 5 / 7
_INTEREST = ("Index", "CollateralCompoundingSpreadReceive", "CollateralCompoundingSpreadPay")
_INITIAL_MARGIN = (
    *("ApplyInitialMargin", "InitialMarginType", "CalculateIMAmount", "CalculateVMAmount"),
    "NonExemptIMRegulations",
)


def _business_days(parent: Node, path: str, default: str | None = None) -> int:
    """ORE counts these periods in calendar days, so 2W is 10 business days."""
    length = period(parent, path, default)
    days = round(dates.tenor_years(length) * _BUSINESS_DAYS_A_YEAR)
    return max(days, 1) if length != "0D" else 0


def _csa_terms(csa: Node, name: str, spot: Callable[[str], float], inputs: Inputs) -> Row:
    posted_by = csa.choice("Bilateral", _POSTED_BY, "Bilateral")
    rate = spot(csa.word("CSACurrency")) if csa.text("CSACurrency") else 1.0
    row: Row = {"margined": True, "posted_by": posted_by}
    row["settlement_currency"] = csa.text("CSACurrency")
    for column, term in (("threshold", "Threshold"), ("mta", "MinimumTransferAmount")):
        row[column] = rate * csa.number(f"{term}Receive", 0.0)
        row[f"bank_{column}"] = rate * csa.number(f"{term}Pay", 0.0)
    csa.expect("IndependentAmount/IndependentAmountType", "FIXED")
    row["independent_amount"] = rate * csa.number("IndependentAmount/IndependentAmountHeld", 0.0)
    row["mpor_days"] = _business_days(csa, "MarginPeriodOfRisk", "2W")
    calls = (
        _business_days(csa, f"MarginingFrequency/{s}Frequency", "1D") for s in ("Call", "Post")
    )
    if (every := max(calls)) > 1:
        row["remargin_days"] = every
        inputs.notes.append(f"{name}: margin is simulated as if it were called daily.")
    if csa.flag("ApplyInitialMargin") and inputs.is_on("dim"):
        inputs.notes.append(
            Caution(
                f"{name}: ORE's dynamic initial margin is left out of its exposure.", "netting_sets"
            )
        )
    csa.skip("EligibleCollaterals", *_INTEREST, *_INITIAL_MARGIN)
    return row


def _definitions(inputs: Inputs) -> dict[str, Node]:
    root = inputs.root("NettingSetDefinitions")
    return {
        each.text("NettingSetId") or each.text("NettingSetDetails/NettingSetId") or "": each
        for each in (root.all("NettingSet") if root else ())
    }


def netting_terms(book: Book, inputs: Inputs, spot: Callable[[str], float]) -> dict[str, Row]:
    """The terms of each netting set in use. Trades under terms that cannot be said are left out.

    `spot` gives a currency's price in the scenario's own, in which collateral is counted.
    """
    definitions, terms = _definitions(inputs), dict[str, Row]()

    def read(entry: Entry) -> None:
        if entry.netting_set not in terms:
            row: Row = {"netting": True, "margined": False}
            definition = definitions.get(entry.netting_set)
            if definition and definition.flag("ActiveCSAFlag"):
                csa = definition.need("CSADetails")
                row |= _csa_terms(csa, entry.netting_set, spot, inputs)
                csa.require_all_read(blanks_count=False)
            terms[entry.netting_set] = row

    book.keep_if(read)
    if undefined := [name for name in terms if name not in definitions]:
        inputs.notes.append(
            Caution(
                f"No netting file defines {listing(undefined, 'or')}, so the trades are taken as "
                "netted and unmargined.",
                "netting_sets",
            )
        )
    owners = defaultdict(set)
    for entry in book.entries:
        owners[entry.netting_set].add(entry.counterparty)
    for entry in book.entries:
        if len(owners[shared := entry.netting_set]) > 1:
            entry.netting_set = f"{shared} ({entry.counterparty})"
            terms[entry.netting_set] = terms[shared]
            inputs.notes.append(f"{shared} has several counterparties, and is split among them.")
    return terms
