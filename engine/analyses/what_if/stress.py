"""A stress turns a scenario into another, by changing inputs that the user can then inspect."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from engine.analyses.book.book import open_book
from engine.analyses.book.fx_curves import fx_quotes
from engine.analyses.book.rate_curves import RateQuotes
from engine.analyses.book.rate_market import calibration_of, rate_settings
from engine.analyses.credit.curves import CreditCurves
from engine.analyses.what_if.fixings import estimated_fixings
from engine.analyses.xva.wrong_way import links
from engine.market import cds, dates
from engine.market.curves import Basis, Curve, ShiftedCurve, flat_curve
from engine.market.fx import forward_growth
from engine.models.catalogue import RATE_MODELS
from engine.notes import Caution
from engine.runtime.arrays import FloatArray
from engine.scenario import Scenario
from engine.scenario.assets import pair_of
from engine.scenario.columns import values_of
from engine.scenario.curves import CurveQuote
from engine.scenario.faults import listing
from engine.scenario.quotes import CreditSpread
from engine.scenario.rates import Rates
from engine.scenario.scenario import build, parts_of
from engine.scenario.what_if import Shock

MOST_TAU = 0.95
_TINY_SHIFT, _TINY_CHANGE = 5e-5, 0.01
_SIGMAS = ("sigma", "sigma1", "sigma2")
_CDS_TENORS = ("3M", "6M", *(f"{years}Y" for years in (*range(1, 11), 12, 15, 20, 30)))
_FITTED_YEARS = np.array([0.25, 0.5, 1, 2, 3, 5, 7, 10, 15, 20])


def by_stress(shocks: Iterable[Shock]) -> dict[str, list[Shock]]:
    """The shocks, grouped by the name of their stress."""
    groups = defaultdict(list)
    for shock in shocks:
        groups[shock.stress].append(shock)
    return dict(groups)


def can_move(scenario: Scenario, risk_factor: str) -> bool:
    """Whether a stress can move this factor. Exchange rates and equities may be absent."""
    if risk_factor.startswith("fx"):
        return bool(scenario.fx)
    if risk_factor.startswith("equity"):
        return bool(scenario.equities)
    return True


class _Stressing:
    """Changes a copy of the scenario's parts, and notes what it could not do exactly."""

    def __init__(self, scenario: Scenario, shocks: Sequence[Shock]) -> None:
        self.scenario, self.shocks = scenario, shocks
        self.settings, self.tables = parts_of(scenario)
        self.notes: list[str] = []
        self._used: set[tuple[str, str | None]] = set()
        self._by_subject: dict[tuple[str, str | None], list[Shock]] = {}
        for shock in shocks:
            self._by_subject.setdefault((shock.risk_factor, shock.name), []).append(shock)

    def rows(self, factor: str, name: str) -> list[Shock]:
        """A name's own shocks, or else those for all the others."""
        for wanted in (name, None):
            if found := self._by_subject.get((factor, wanted)):
                self._used.add((factor, wanted))
                return found
        return []

    def change(self, factor: str, name: str) -> float:
        return next((shock.change or 0.0 for shock in self.rows(factor, name)), 0.0)

    def rate_shifts(self, currency: str, years: FloatArray) -> FloatArray:
        """Linear between tenors, and flat beyond them."""
        rows = self.rows("rates", currency)
        points = sorted((dates.tenor_years(s.tenor or "1Y"), s.shift or 0.0) for s in rows)
        return np.interp(years, *np.transpose(points)) if points else np.zeros_like(years)

    def _edit(self, table: str, changes: Callable[[Any], dict[str, Any]]) -> None:
        rows = [(row, changes(row)) for row in getattr(self.scenario, table)]
        for at, (row, changed) in enumerate(rows):
            if any(getattr(row, name) != value for name, value in changed.items()):
                current = self.tables[table][at]
                whole = current if isinstance(current, dict) else values_of(current)
                self.tables[table][at] = whole | changed

    def curves(self) -> None:
        today = self.scenario.valuation_date

        def shifted(quote: CurveQuote) -> dict[str, Any]:
            """A basis stays as it is, and a future's price falls as rates rise."""
            shift = float(self.rate_shifts(quote.currency, np.array(quote.years(today))))
            return {"rate": quote.rate + {"basis": 0, "future": -1}.get(quote.kind, 1) * shift}

        self._edit("curves", shifted)

    def fixings(self) -> None:
        """A rate that has fixed stays as it is, even if the curve had to stand in for it."""
        currencies = (rates.currency for rates in self.scenario.rates)
        moved = {name for name in currencies if any(s.shift for s in self.rows("rates", name))}
        if moved and (held := estimated_fixings(open_book(self.scenario), moved)).trades:
            self._edit("trades", lambda trade: held.columns.get(trade.trade_id, {}))
            self.tables["fixings"] += held.rows
            names = listing(dict.fromkeys(held.trades), "and")
            self.notes.append(f"The blank fixings of {names} keep their unstressed estimates.")

    def _fitted(self, rates: Rates) -> dict[str, Any]:
        """Today's parameters, as if typed: a stressed curve must not be calibrated away."""
        return calibration_of(self.scenario, rates).usable_fit().as_typed()

    def _follow_curve(self, rates: Rates, values: dict[str, Any], shifts: FloatArray) -> None:
        """Vasicek's and CIR's zero rates are linear in r0 and θ."""
        kind, step = RATE_MODELS[rates.model], 1e-4

        def zeros(**moved: float) -> FloatArray:
            own = {name: values[name] + moved.get(name, 0.0) for name in kind.parameters}
            return np.asarray(
                -np.log(kind.build(None, **own).curve.discount(_FITTED_YEARS)) / _FITTED_YEARS
            )

        slopes = np.transpose([zeros(r0=step) - zeros(), zeros(theta=step) - zeros()]) / step
        moves = np.linalg.lstsq(slopes, shifts, rcond=1e-6)[0]
        values |= {"r0": values["r0"] + float(moves[0]), "theta": values["theta"] + float(moves[1])}
        if (miss := 1e4 * np.abs(slopes @ moves - shifts).max()) >= 0.5:
            self.notes.append(
                f"{kind.title} has its own curve in {rates.currency}. Its r₀ and θ were moved "
                f"to follow the shifts, which they miss by up to {miss:.0f} bp."
            )

    def models(self) -> None:
        for rates in self.scenario.rates:
            factor = 1 + self.change("rate_vol", rates.currency)
            shifts = self.rate_shifts(rates.currency, _FITTED_YEARS)
            if factor == 1 and not self.rows("rates", rates.currency):
                continue
            values, kind = self.settings["rates"][rates.currency], RATE_MODELS[rates.model]
            values |= self._fitted(rates) if rates.calibrate else {}
            for name in _SIGMAS:
                if name in kind.parameters and values[name] is not None:
                    values[name] *= factor
            values["sigmas"] = values["sigmas"] and tuple(factor * s for s in values["sigmas"])
            if kind.own_curve and shifts.any():
                self._follow_curve(rates, values, shifts)
            if kind.own_curve and factor != 1:
                self.notes.append(
                    f"{kind.title} has its own curve in {rates.currency}, which moves with σ. "
                    "A vega holds that curve, so it differs from this stress."
                )

    def assets(self) -> None:
        def foreign(factor: str, currency: str) -> float:
            return 1 + (self.change(factor, currency) if currency != self.scenario.currency else 0)

        def pair(quote: Any) -> dict[str, Any]:
            base, counter = pair_of(quote.pair) or ("", "")
            other = counter if base == self.scenario.currency else base
            spot = quote.spot * foreign("fx", base) / foreign("fx", counter)
            return {"spot": spot, "vol": quote.vol * foreign("fx_vol", other)}

        def equity(row: Any) -> dict[str, Any]:
            spot = row.spot * (1 + self.change("equity", row.name))
            return {"spot": spot, "vol": row.vol * (1 + self.change("equity_vol", row.name))}

        self._edit("fx", pair)
        self._edit("equities", equity)

    def fx_forwards(self) -> None:
        """Forward points follow the spot and the two curves, so that their basis stays as it is."""
        if not self.scenario.fx_forwards:
            return
        moved, home = build(self.settings, self.tables), self.scenario.currency

        def own_curve(scenario: Scenario, currency: str) -> Curve | None:
            rates = rate_settings(scenario, currency)
            if RATE_MODELS[rates.model].own_curve:
                return calibration_of(scenario, rates).usable_fit().model().curve
            return RateQuotes.of(scenario, rates).discount_curve

        def move(currency: str) -> Curve:
            """The stressed curve over today's."""
            before, after = own_curve(self.scenario, currency), own_curve(moved, currency)
            if before and after:
                return Basis(after, before)
            shifts = self.rate_shifts(currency, _FITTED_YEARS)
            return ShiftedCurve(flat_curve(0.0), _FITTED_YEARS, shifts)

        for currency, quotes in fx_quotes(self.scenario).items():
            after = fx_quotes(moved)[currency]
            for at, row in (each for each in quotes.forwards if each[1].basis is None):
                carry = forward_growth(move(currency), move(home), *quotes.days(row))
                if carry != 1 or after.spot != quotes.spot:
                    self.tables["fx_forwards"][at] = after.restated(row, quotes.growth(row) * carry)

    def spreads(self) -> None:
        curves, floored = CreditCurves(self.scenario), dict[str, None]()

        def moved(name: str, level: float, per_spread: float = 1.0) -> float:
            for shock in self.rows("spreads", name):
                level = level * (1 + (shock.change or 0)) + (shock.shift or 0) * per_spread
            if level < 0:
                floored[name] = None
            return max(level, 0.0)

        def own(row: Any) -> dict[str, Any]:
            name, source = row.counterparty, curves.source(row.counterparty)
            if source == "hazard_rate" and row.recovery < 1:
                per_spread = dates.YEAR / 360 / (1 - row.recovery)
                return {"hazard_rate": moved(name, row.hazard_rate, per_spread)}
            return {"credit_model": None} if name in modelled else {}

        def quoted(quote: CreditSpread) -> dict[str, Any]:
            """An upfront is restated as its par spread, which is what a shock moves."""
            if quote.upfront is not None and self.rows("spreads", quote.name):
                quote = curves.par_quotes(quote.name)[curves.quotes(quote.name).index(quote)]
            return {"spread": moved(quote.name, quote.spread), "upfront": quote.upfront}

        modelled = {
            name: curve
            for name in curves.parties
            if curves.source(name) == "credit_model"
            and self.rows("spreads", name)
            and (curve := curves.curve(name))
        }
        self._edit("counterparties", own)
        self._edit("credit_spreads", quoted)
        pairs = zip(self.scenario.credit_spreads, self.tables["credit_spreads"], strict=True)
        quotes = self.tables["credit_spreads"] = [new for q, new in pairs if q.name not in modelled]
        for name, curve in modelled.items():
            for tenor in _CDS_TENORS:
                par = cds.par_spread(self.scenario.valuation_date, tenor, curve, curves.discount)
                terms = {"name": name, "tenor": tenor, "recovery": curve.cds.recovery}
                quotes.append(terms | {"spread": moved(name, par)})
        if modelled:
            names = listing(modelled, "and")
            self.notes.append(
                f"For {names}, the credit model's par spreads were shocked as quotes."
            )
        if floored:
            self.notes.append(f"Spreads of {listing(floored, 'and')} stop at zero.")

    def dependence(self) -> None:
        """An independent name gets a Gaussian copula. The bank moves only if it is named."""
        named = {shock.name for shock in self.shocks if shock.risk_factor == "dependence"}

        def linked(row: Any) -> dict[str, Any]:
            name, model = row.counterparty, row.wrong_way_model or "gaussian"
            is_bank = name == self.scenario.xva.own_name and name not in named
            if is_bank or not (rise := self.change("dependence", name)):
                return {}
            parameter = row.wrong_way_parameter if row.wrong_way_model else 0.0
            tau = (
                links.tau_of(model, parameter)
                if model in links.COPULAS and parameter is not None
                else np.nan
            )
            if np.isnan(tau):
                self.notes.append(f"{name} keeps its {model} link, whose τ cannot be moved.")
                return {}
            bound = max(MOST_TAU, abs(tau))
            parameter = links.parameter_for(model, min(max(tau + rise, -bound), bound))
            return {"wrong_way_model": model, "wrong_way_parameter": parameter}

        self._edit("counterparties", linked)

    def idle(self) -> None:
        pairs = dict.fromkeys((s.risk_factor, s.name) for s in self.shocks if s.name)
        if idle := [
            f"{factor} of {name}" for factor, name in pairs if (factor, name) not in self._used
        ]:
            self.notes.append(Caution(f"The scenario has no {listing(idle)} to move.", "stresses"))

    def units(self) -> None:
        """Such as a τ of 0.2 under the heading "change (%)", or 0.01 under "shift (bp)"."""
        shifts = (s for s in self.shocks if 0 < abs(s.shift or 0) < _TINY_SHIFT)
        changes = (s for s in self.shocks if 0 < abs(s.change or 0) < _TINY_CHANGE)
        sizes = [f"{s.risk_factor} by {1e4 * (s.shift or 0):g} bp" for s in shifts]
        sizes += [f"{s.risk_factor} by {100 * (s.change or 0):g}%" for s in changes]
        if sizes:
            self.notes.append(
                Caution(
                    f"It moves {listing(dict.fromkeys(sizes), 'and')}: check the unit.", "stresses"
                )
            )


def stressed(scenario: Scenario, shocks: Sequence[Shock]) -> tuple[Scenario, list[str]]:
    """The scenario after these shocks, and notes on how they were applied. Raises `InputError`."""
    work = _Stressing(scenario, shocks)
    moves = work.curves, work.fixings, work.models, work.assets, work.fx_forwards
    for step in (*moves, work.spreads, work.dependence, work.idle, work.units):
        step()
    made = build(work.settings, work.tables)
    return replace(made, notes=scenario.notes, _set_aside=scenario._set_aside), work.notes
