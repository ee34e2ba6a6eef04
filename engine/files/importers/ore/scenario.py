"""A whole scenario from ORE's files: the book, and just the market that it needs."""

from collections import defaultdict
from datetime import date, timedelta
from functools import partial
from typing import Any

from engine.files.importers import names
from engine.files.importers.book import Book, Entry, Tables
from engine.files.importers.elements import UnsupportedError
from engine.files.importers.legs import Deal, Row
from engine.files.importers.ore import assets
from engine.files.importers.ore.credit import credit_tables
from engine.files.importers.ore.curves import Curves
from engine.files.importers.ore.inputs import Inputs
from engine.files.importers.ore.netting import netting_terms
from engine.files.importers.ore.rate_models import rate_model
from engine.market import dates
from engine.scenario import Scenario
from engine.scenario.placeholders import (
    IMPORTED_FROM_ORE,
    MARK,
    PLACEHOLDER_RATES,
    PLACEHOLDER_VOLS,
)
from engine.scenario.settings import MOST_PATHS, Simulation

_FIXINGS_KEPT = timedelta(45)
"""How long before a trade's start its index's fixings are kept, to cover any lag or lookback."""
_BY_THE_MODEL = (
    "Caps, floors and swaptions are priced by one rate model, with no smile. ORE prices each on "
    "its own quoted volatility, so the values can differ by some per cent."
)
_PAID_TODAY = "ORE counts the payments due today, and these figures do not."


def home_currency(inputs: Inputs, book: Book) -> str:
    """That of ORE's results, or else of its simulation, or else of the first trade."""
    simulation = inputs.root("Simulation")
    stated = inputs.parameter("baseCurrency", "xva") or inputs.parameter("baseCurrency")
    stated = stated or (simulation.text("CrossAssetModel/DomesticCcy") if simulation else None)
    if stated is None:
        stated = book.entries[0].deal.row["currency"]
        inputs.notes.append(f"The files name no base currency: figures are in {stated}.")
    return stated


def _simulation(inputs: Inputs) -> Row:
    """ORE's samples are often few, being Sobol points: the usual number of paths is the least."""
    root = inputs.root("Simulation")
    section: Row = {}
    if root and (parameters := root.find("Parameters")):
        samples = int(parameters.number("Samples", 0.0))
        section["paths"] = min(max(samples, Simulation().paths), MOST_PATHS)
        grid = (parameters.text("Grid") or "").split(",")
        step = names.tenor(grid[1]) if len(grid) == 2 and grid[0].strip().isdigit() else None
        if step and 7 / dates.YEAR <= dates.tenor_years(step) <= 1:
            section["step"] = grid[1].strip() if dates.TENOR.fullmatch(grid[1].strip()) else step
        else:
            inputs.notes.append(
                f"The simulation's step is {Simulation().step}, not ORE's own grid."
            )
    if quantile := inputs.parameter("quantile", "xva"):
        section["quantile"] = quantile
    return section


def index_tables(inputs: Inputs, deals: list[Deal]) -> Tables:
    """The indices that conventions.xml defines, and the fixings that the trades may need."""
    earliest: dict[str, date] = {}
    for deal in deals:
        for index in deal.indices:
            earliest[index] = min(earliest.get(index, date.max), deal.row["start"] - _FIXINGS_KEPT)
    fixings = [
        {"index": index, "date": day, "rate": rate}
        for index, since in earliest.items()
        for day, rate in sorted(
            inputs.fixings.get(inputs.ore_name(index, inputs.fixings) or "", {}).items()
        )
        if day >= since
    ]
    own = [row for name, row in inputs.own_indices.items() if name in earliest]
    return {"indices": own, "fixings": fixings}


class _Market:
    """The market for whichever trades are in the book when it is asked."""

    def __init__(self, inputs: Inputs, book: Book) -> None:
        self.inputs, self.book = inputs, book
        self.home, self.curves = home_currency(inputs, book), Curves(inputs)

    def live(self) -> list[Deal]:
        """The trades that still need a market. A payment may lag its maturity by some days."""
        since = self.inputs.today - timedelta(10)
        return [entry.deal for entry in self.book.entries if entry.deal.last_day > since]

    def require(self, entry: Entry) -> None:
        """Raises `UnsupportedError` if the files lack something that a trade needs."""
        deal = entry.deal
        if deal.last_day <= self.inputs.today:
            return
        for currency in deal.currencies:
            assets.fx_spot(self.inputs, currency, self.home)
            deal.notes += self.curves.require(currency, None, deal.last_day)
        for index, currency in deal.indices.items():
            deal.notes += self.curves.require(currency, index, deal.last_day)
        if name := deal.row.get("underlying"):
            assets.equity_row(self.inputs, self.curves, name, deal.row["currency"], [deal])

    def _has(self, currency: str, index: str | None = None) -> bool:
        try:
            assets.fx_spot(self.inputs, currency, self.home)
            self.curves.require(currency, index, self.inputs.today)
        except UnsupportedError:
            return False
        return True

    def _assets(self, deals: list[Deal], foreign: list[str]) -> Tables:
        inputs, tables = self.inputs, defaultdict(list)
        for currency in foreign:
            own = [d for d in deals if currency in d.currencies and "underlying" not in d.row]
            tables["fx"].append(assets.fx_row(inputs, currency, self.home, own))
        unexpired = [deal for deal in deals if deal.last_day > inputs.today]
        shares = {
            d.row["underlying"]: d.row["currency"] for d in unexpired if "underlying" in d.row
        }
        for name, currency in shares.items():
            own = [deal for deal in deals if deal.row.get("underlying") == name]
            tables["equities"].append(assets.equity_row(inputs, self.curves, name, currency, own))
        for table, vol in PLACEHOLDER_VOLS.items():
            placeholder = {"vol": vol, "extra": (MARK,)}
            tables[table] = [row if "vol" in row else row | placeholder for row in tables[table]]
        tables["correlations"] = assets.correlations(inputs, self.home, foreign, list(shares))
        assets.fit_cross_pairs(inputs, self.home, deals, tables)
        return dict(tables)

    def _rates(self, deals: list[Deal], currencies: list[str]) -> tuple[Row, Tables]:
        sections = {}
        tables: Tables = defaultdict(list)
        indices = {index: code for deal in deals for index, code in deal.indices.items()}
        for currency in currencies:
            own = [deal for deal in deals if currency in deal.currencies]
            used = [i for i, code in indices.items() if code == currency and self._has(code, i)]
            tables["curves"] += self.curves.rows(currency, used)
            forward = partial(self.curves.rough_forward, currency)
            section, quotes = rate_model(self.inputs, currency, own, forward)
            sections[currency] = (section or PLACEHOLDER_RATES) | self.curves.settings(currency)
            tables["swaption_vols"] += quotes
        return sections, dict(tables)

    def parts(self, terms: dict[str, Row]) -> tuple[dict[str, Any], Tables]:
        """The settings, and every table but those of the trades."""
        inputs, deals = self.inputs, self.live()
        self.book.gaps.clear()
        self.curves.require(self.home, None, inputs.today)
        traded = dict.fromkeys(code for deal in deals for code in deal.currencies)
        traded |= dict.fromkeys(
            filter(None, (t.get("settlement_currency") for t in terms.values()))
        )
        foreign = [code for code in traded if code != self.home and self._has(code)]
        rates, tables = self._rates(deals, [self.home, *foreign])
        credit, own_name = credit_tables(self.book, inputs, self.curves.report)
        tables |= credit | self._assets(deals, foreign)
        tables |= index_tables(inputs, [entry.deal for entry in self.book.entries])
        tables["netting_sets"] = self.book.netting_sets(terms)
        for row in tables["netting_sets"]:
            if (code := row.get("settlement_currency")) and code not in (self.home, *foreign):
                row["settlement_currency"] = None
                inputs.notes.append(
                    f"{row['netting_set']}: the files have no curve for {code}, so its collateral "
                    f"is taken to be in {self.home}."
                )
        settings = {
            "name": IMPORTED_FROM_ORE,
            "description": self.book.description(),
            "valuation_date": inputs.today,
            "currency": self.home,
            "simulation": _simulation(inputs),
            "xva": {"own_name": own_name},
            "rates": rates,
        }
        return settings, tables


def whole_scenario(inputs: Inputs, book: Book) -> Scenario:
    """Trades whose market the files lack are left out.

    Raises `InputError`, or `UnsupportedError` if the home currency's market cannot be read.
    """
    book.require_trades()
    market = _Market(inputs, book)
    book.keep_if(market.require)
    terms = netting_terms(book, inputs, lambda code: assets.fx_spot(inputs, code, market.home))
    for entry in book.entries:
        entry.deal.notes += [_BY_THE_MODEL] if entry.deal.has_rate_options else []
        if entry.deal.row["maturity"] == inputs.today and inputs.is_on("includeTodaysCashFlows"):
            entry.deal.notes.append(_PAID_TODAY)
    return book.scenario(partial(market.parts, terms))
