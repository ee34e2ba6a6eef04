"""The trail from a regime's capital down to a row of the user's file, one level at a time.

The Capital page and the report both show these levels.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date, timedelta
from typing import Any

import pandas as pd

from engine.analyses.capital.regimes import EAD_METHODS, Regime
from engine.analyses.capital.workings import number, working
from engine.analyses.tables import Tables
from engine.market import dates
from engine.scenario import Fault, Scenario
from engine.scenario.columns import columns
from engine.scenario.faults import FIRST_ROW
from engine.scenario.parts import KEYS, TABLES
from engine.scenario.scenario import in_files

_SA_CCR_TRADES = "component notional duration delta maturity_factor effective_notional"
_SHOWN = {
    "sa_ccr_hedging_sets": "hedging_set asset_class effective_notional add_on",
    "sa_ccr_components": "component effective_notional factor correlation add_on",
    "sa_ccr_trades": f"trade_id part {_SA_CCR_TRADES}",
    "sm_hedging_sets": "hedging_set risk_position ccf weighted",
    "sm_trades": "trade_id part amount duration risk_position",
    "cem_trades": "trade_id part add_on_class years mtm notional factor add_on",
    "oem_trades": "trade_id part add_on_class years notional factor add_on",
}
"""The columns listed of each method's table. The last gives a row's size."""
_YEARS = {"start_years": "Start S", "end_years": "End E", "maturity_years": "Maturity M"}


@dataclass(frozen=True)
class Section:
    """Part of a level. `kind` is "working" for lines of working, "listing" for rows of the result
    table `table`, "input" for the user's own cells, and "remark" for a caption alone.
    A `minor` section may be folded away.
    """

    kind: str
    caption: str
    table: str = ""
    rows: Any = None
    shown: tuple[str, ...] = ()
    minor: bool = False


Sections = Iterator[Section]


def where(rows: pd.DataFrame, **values: Any) -> pd.DataFrame:
    """The rows that have these values in these columns."""
    for column, value in values.items():
        rows = rows[rows[column] == value]
    return rows


def of_jurisdiction(tables: Tables, jurisdiction: str) -> Tables:
    """The capital tables, with only the rows that are computed under these rules."""
    return {
        name: where(rows, jurisdiction=jurisdiction) if "jurisdiction" in rows else rows
        for name, rows in tables.items()
    }


def _worked(caption: str, table: str, rows: pd.DataFrame, minor: bool = False) -> Sections:
    lines = [working(table, row) for _, row in rows.iterrows()]
    if any(map(len, lines)):
        yield Section("working", caption, table, pd.concat(lines, ignore_index=True), minor=minor)


def _listed(caption: str, table: str, rows: pd.DataFrame, shown: str = "", **more: Any) -> Sections:
    if len(rows):
        names = (shown or _SHOWN[table.removeprefix("simplified_")]).split()
        ranked = rows.sort_values(names[-1], key=abs, ascending=False, kind="stable")
        yield Section("listing", caption, table, ranked, tuple(names), **more)


def _by_size(names: "pd.Series[str]", sizes: "pd.Series[float]") -> list[str]:
    totals = sizes.abs().groupby(names, sort=False).sum()
    return list(totals.sort_values(ascending=False, kind="stable").index)


def _set_labels(rows: pd.DataFrame) -> "pd.Series[str]":
    """Two asset classes may each have a hedging set of one name."""
    names = rows["hedging_set"]
    if "asset_class" not in rows:
        return names
    return names.mask(rows["asset_class"] != names, rows["asset_class"] + ": " + names)


def _part_label(part: str) -> str:
    """What a caption adds for one of a trade's several parts."""
    return f", part {part}" if part else ""


def _day(today: date, years: float) -> date:
    """The date that lies so many years on, counted by anniversaries."""
    last, following = (dates.add_tenor(today, "1Y", int(years) + k) for k in (0, 1))
    return last + timedelta(round(years % 1 * (following - last).days))


def _cell(value: Any) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    return f"{value:,.12g}" if isinstance(value, float) else str(value)


@dataclass(frozen=True)
class Trail:
    """The levels of one regime's drill-down. `tables` must hold that regime's rules alone."""

    scenario: Scenario
    tables: Tables
    regime: Regime

    def _rows(self, table: str, /, **values: Any) -> pd.DataFrame:
        """A table that the method does not have gives no rows."""
        return where(self.tables[table], **values) if table in self.tables else pd.DataFrame()

    @property
    def _total(self) -> Any:
        return self._rows("capital", regime=self.regime.name).iloc[0]

    def _sets(self, **values: str) -> pd.DataFrame:
        return self._rows("default_capital", regime=self.regime.name, **values)

    def counterparties(self) -> list[str]:
        """The largest EAD comes first, here and in the lists below."""
        sets, funds = self._sets(), self._rows("default_funds", regime=self.regime.name)
        return list(
            dict.fromkeys([*_by_size(sets["counterparty"], sets["ead"]), *funds["counterparty"]])
        )

    def netting_sets(self, counterparty: str = "") -> list[str]:
        """The names of one counterparty's netting sets, or of all, ordered by size of EAD."""
        sets = self._sets(counterparty=counterparty) if counterparty else self._sets()
        return _by_size(sets["netting_set"], sets["ead"])

    def methods(self, netting_set: str) -> list[str]:
        """The one that the regime uses for this netting set comes first."""
        own = self._sets(netting_set=netting_set)["ead_method"]
        return list(dict.fromkeys([*own, *self._rows("ead", netting_set=netting_set)["method"]]))

    def _of_method(self, method: str, part: str, **values: str) -> tuple[str, pd.DataFrame]:
        table = f"{method.replace('-', '_')}_{part}"
        rows = self._rows(table, **values)
        if method == "imm" and len(rows):
            stressed = where(rows, calibration=self._total["calibration"])
            rows = stressed if len(stressed) else where(rows, calibration="current")
        return table, rows

    def hedging_sets(self, netting_set: str, method: str) -> list[str]:
        """The labels of a netting set's hedging sets under an EAD method, ordered by size."""
        _, rows = self._of_method(method, "hedging_sets", netting_set=netting_set, single_trade="")
        size = "add_on" if "add_on" in rows else "weighted"
        return _by_size(_set_labels(rows), rows[size]) if len(rows) else []

    def trades(self, netting_set: str, method: str, hedging_set: str = "") -> list[str]:
        """IMM has no figure for a trade, so its trades are ranked as SA-CCR has them."""
        ranked_by = "sa-ccr" if method == "imm" else method
        table, rows = self._of_method(ranked_by, "trades", netting_set=netting_set)
        if hedging_set:
            rows = rows[_set_labels(rows) == hedging_set]
        size = _SHOWN[table.removeprefix("simplified_")].split()[-1]
        apart = self._rows("wrong_way_trades", netting_set=netting_set)["trade_id"]
        return [*([] if hedging_set else apart), *_by_size(rows["trade_id"], rows[size])]

    def _input(self, table: str, name: str, minor: bool = False) -> Sections:
        """The filled cells of one row of the scenario, as they were read."""
        for index, row in enumerate(getattr(self.scenario, table)):
            if getattr(row, KEYS[table]) == name:
                unplaced = Fault(file=table, row=FIRST_ROW + index, problem="", remedy="")
                values = [(column, getattr(row, column)) for column in columns(TABLES[table])]
                cells = [(key, _cell(v)) for key, v in (*values, *row.extra) if v is not None]
                rows = pd.DataFrame(cells, columns=["column", "as_read"])
                place = in_files(self.scenario, [unplaced])[0].place
                yield Section("input", f"Its row in your input: {place}", table, rows, minor=minor)

    def whole_book(self) -> Sections:
        """The top level: total capital, the CVA charge, and a list of the counterparties."""
        total = self._total
        yield from _worked("Capital", "capital", self._rows("capital", regime=self.regime.name))
        charge = self._rows(
            "cva_capital", method=total["cva_method"], ead_method=total["ead_method"]
        )
        yield from _worked("The CVA charge", "cva_capital", charge.dropna(subset="capital"), True)
        sums = (
            self._sets().groupby("counterparty", sort=False)[["ead", "capital"]].sum(skipna=False)
        )
        parties = sums.reset_index().rename(columns={"capital": "default_capital"})
        yield from _listed(
            "Counterparties", "counterparty_capital", parties, "counterparty ead default_capital"
        )

    def counterparty(self, name: str) -> Sections:
        """A counterparty's level: default capital, its part in the CVA charge, and its inputs."""
        total, sets = self._total, self._sets(counterparty=name)
        shown = "netting_set basel_class grade ead risk_weight rwa capital"
        yield from _listed("Default capital of its netting sets", "default_capital", sets, shown)
        funds = self._rows("default_funds", regime=self.regime.name, counterparty=name)
        yield from _worked("Its default fund", "default_funds", funds)
        parts = list(self._part_in_charge(name, total["cva_method"], total["ead_method"]))
        yield from parts
        if not parts and total["cva_method"] in ("ba-cva-full", "standardised-2011"):
            paragraph = self.regime.rulebook.cite("MAR50.5")
            yield Section(
                "remark", f"It bears no CVA charge: it is cleared or exempt ({paragraph})."
            )
        groups = (
            row.legal_group for row in self.scenario.counterparties if row.counterparty == name
        )
        large = self._rows("large_exposures", group=next(groups, None) or name)
        yield from _worked("Against the large-exposure limit", "large_exposures", large, True)
        yield from self._input("counterparties", name, minor=True)

    def _part_in_charge(self, name: str, method: str, ead_method: str) -> Sections:
        caption, table = "Its part in the CVA charge", "cva_capital_counterparties"
        formula = self._rows(table, method=method, ead_method=ead_method, counterparty=name)
        yield from _worked(f"{caption}; the parts do not simply add up", table, formula)
        if method == "advanced-2011":
            for calibration, rows in self._rows("advanced_cva", name=name).groupby("calibration"):
                yield from _worked(f"{caption}, {calibration} calibration", "advanced_cva", rows)
        elif method == "sa-cva":
            rows = self._rows("sa_cva_sensitivities", risk_class="spread_delta", name=name)
            shown = "tenor bucket cva_sensitivity hedge_sensitivity weight weighted"
            yield from _listed(f"{caption} (MAR50.65)", "sa_cva_sensitivities", rows, shown)

    def _exposure(self, method: str, table: str, rows: pd.DataFrame) -> Sections:
        """The working of one regulatory netting set's EAD, if `rows` has one."""
        for row in rows.to_dict("records"):
            caption = f"Exposure at default by {EAD_METHODS[method]}"
            if method == "imm":
                caption += f", under the {row['calibration']} calibration"
            elif row.get("treatment") == "capped":
                caption += ", as if unmargined since that is lower"
            yield from _worked(caption, table, rows)

    def exposure(self, name: str, method: str) -> Sections:
        """A netting set's EAD by one method, and the hedging sets or trades below it."""
        if reason := self._rows("ead", netting_set=name, method=method)["reason"].iloc[0]:
            yield Section("remark", reason)
        table, sets = self._of_method(method, "netting_sets", netting_set=name)
        yield from self._exposure(method, table, where(sets, single_trade=""))
        table_of_assets, assets = self._of_method(method, "collateral", netting_set=name)
        if len(assets) and assets["haircut"].any():
            caption = f"Its collateral after haircuts ({self.regime.rulebook.cite('CRE52.11')})"
            shown = "margin asset currency market_value days haircut value"
            yield from _listed(caption, table_of_assets, assets, shown)
        alone = sets[sets["single_trade"] != ""]
        caption = "Without netting each trade is a netting set of its own, and their EADs add up"
        yield from _listed(caption, table, alone, "single_trade ead")
        apart = self._rows("wrong_way_trades", netting_set=name)
        caption = "Trades with specific wrong-way risk, whose EADs are added (CRE53.48)"
        yield from _listed(caption, "wrong_way_trades", apart, "trade_id entity notional mtm ead")
        for part in ("hedging_sets", "trades"):
            table, rows = self._of_method(method, part, netting_set=name, single_trade="")
            if len(rows):
                yield from _listed(f"Its {part.replace('_', ' ')}", table, rows)
                break

    def default_capital(self, netting_set: str) -> Sections:
        """The working of one netting set's capital for default."""
        rows = self._sets(netting_set=netting_set).dropna(subset="capital")
        yield from _worked(
            f"Default capital under {self.regime.title}", "default_capital", rows, True
        )

    def netting_set(self, name: str, method: str) -> Sections:
        """A netting set's level: its EAD, default capital, maturity, leverage and inputs."""
        yield from self.exposure(name, method)
        yield from self.default_capital(name)
        whole = self._rows("ead", netting_set=name, method=method)
        if method != "imm":
            yield from _worked("Effective maturity", "ead", whole, True)
        leverage = self._rows("leverage", netting_set=name)
        yield from _worked("Leverage exposure", "leverage", leverage, True)
        yield from self._input("netting_sets", name, minor=True)

    def hedging_set(self, netting_set: str, method: str, name: str) -> Sections:
        """A hedging set's level: its working, its buckets or entities, and its trades."""

        def own(part: str) -> tuple[str, pd.DataFrame]:
            table, rows = self._of_method(method, part, netting_set=netting_set, single_trade="")
            return table, rows[_set_labels(rows) == name] if len(rows) else rows

        yield from _worked(f"The hedging set {name}", *own("hedging_sets"))
        yield from _listed("Its maturity buckets or entities", *own("components"), minor=True)
        yield from _listed("Its trades", *own("trades"))

    def trade(self, netting_set: str, method: str, name: str) -> Sections:
        """A trade's level: its working under an EAD method, and the rows that it came from."""
        alone = {"netting_set": netting_set, "single_trade": name}
        yield from self._exposure(method, *self._of_method(method, "netting_sets", **alone))
        table, rows = self._of_method(method, "hedging_sets", **alone)
        yield from _worked("Its hedging set", table, rows, True)
        own = {"netting_set": netting_set, "trade_id": name}
        table, rows = self._of_method(method, "trades", **own)
        for part, lines in rows.groupby("part") if len(rows) else ():
            yield from _worked(f"The trade {name}{_part_label(str(part))}", table, lines)
        yield from _worked(
            f"The trade {name}", "wrong_way_trades", self._rows("wrong_way_trades", **own)
        )
        if simulated := list(self._input("trades", name)):
            for row in self._rows("sa_ccr_trades", **own).to_dict("records"):
                yield self._derived(row)
        yield from simulated
        yield from self._input("positions", name)

    def _derived(self, row: Any) -> Section:
        """How a simulated trade's dates and amounts become what the formulas take."""
        today, currency = self.scenario.valuation_date, self.scenario.currency
        notional = {
            "rates": "Its average over the time left (CRE52.37), at today's exchange rate",
            "fx": "The foreign leg, or the larger of two, at today's exchange rate (CRE52.35)",
        }.get(row["asset_class"], "Today's price × the number of shares (CRE52.36)")
        years = {column: label for column, label in _YEARS.items() if row[column] > 0}
        if row["asset_class"] != "rates":
            years = {"maturity_years": _YEARS["maturity_years"]}
        if row["option"]:
            years["exercise_years"] = "Last exercise T"
        value = "Priced on today's market"
        if row["part"]:
            value = "The whole trade's value counts once, in its first part"
        lines = [
            (f"Notional, {currency}", number(row["notional"]), notional),
            (f"Value, {currency}", number(row["mtm"]), value),
            *(
                (f"{label}, years", number(row[column]), f"{today} to {_day(today, row[column])}")
                for column, label in years.items()
            ),
        ]
        if row["option"]:
            lines.append(
                ("Price P", number(row["underlying_price"]), "Its forward today (CRE52.40)")
            )
        rows = pd.DataFrame(lines, columns=["input", "figure", "taken_from"])
        caption = f"From its row to the formulas{_part_label(row['part'])}"
        return Section("input", caption, "trades", rows)
