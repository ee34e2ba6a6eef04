"""From a currency's settings and quotes to its fitted model, and a verdict on the fit."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from engine.analyses.book.rate_curves import RateQuotes
from engine.analyses.calibration import quotes
from engine.analyses.calibration.fitting import Family, Fit, Values, fit_to_market, zero_errors
from engine.analyses.calibration.history import fit_to_history
from engine.analyses.calibration.instruments import Instruments, Screened, chosen
from engine.market.conventions import MARKETS, Conventions, index_conventions
from engine.market.curves import Curve, PillarCurve
from engine.market.dates import YEAR, tenor_years
from engine.models.catalogue import RATE_MODELS
from engine.notes import Caution
from engine.runtime.arrays import FloatArray
from engine.runtime.cache import stage
from engine.scenario import Fault, InputError, Scenario
from engine.scenario.faults import SETTINGS, listing, refusal
from engine.scenario.quotes import PastRate
from engine.scenario.rates import QUOTE_TARGETS, Rates

POOR_FIT, FAILED_FIT = 0.15, 0.5
"""Root mean square errors, as shares of the mean volatility."""
POOR_CURVE_BP = 50.0
_FEWEST_DAYS = 24
_EXACT_BP = 0.01
_NOTABLY_NEGATIVE = -0.005
_MOST_LOGNORMAL_FORWARD = 1.0


def rms(errors: FloatArray) -> float:
    """The root mean square."""
    return float(np.sqrt(np.mean(errors**2)))


def forward_range(curve: PillarCurve) -> tuple[float, float]:
    """The lowest and highest overnight forward rates, which lie beside pillars."""
    t = np.concatenate([[0.0], curve.times - 1 / YEAR, curve.times])
    forwards = np.log(curve.discount(t) / curve.discount(t + 1 / YEAR)) * YEAR
    return float(forwards.min()), float(forwards.max())


def ample_shift(curve: PillarCurve) -> float:
    """A whole per cent that keeps every forward rate at least half of one above the floor."""
    return math.ceil(100 * max(0.005 - forward_range(curve)[0], 0.0)) / 100


def verdict(fit: Fit, relative_error: float) -> str:
    """A word for the fit: typed, failed, not converged, on a bound, poor or converged."""
    if not fit.free:
        return "typed"
    if not relative_error <= FAILED_FIT:
        return "failed"
    if not fit.converged:
        return "not converged"
    return "on a bound" if fit.on_bound else "poor" if relative_error > POOR_FIT else "converged"


@stage
def priced(fit: Fit, instruments: Instruments) -> tuple[FloatArray, FloatArray]:
    return instruments.priced_by(fit.model())


@dataclass(frozen=True)
class Calibration:
    """One currency's rate settings and market curve, from which its models are fitted.

    Its methods raise `InputError`.
    """

    scenario: Scenario
    rates: Rates
    curve: PillarCurve | None
    curve_quotes: RateQuotes

    def _refusal(self, key: str, problem: str, remedy: str) -> InputError:
        return refusal(SETTINGS, problem, remedy, f"rates.{self.rates.currency}.{key}")

    def history(self) -> list[PastRate]:
        """The short rate up to the valuation date, oldest first. A history that has only curves
        gives its shortest tenor.
        """
        ours = {self.rates.currency, None if self.rates.currency == self.scenario.currency else ""}
        given = [row for row in self.scenario.rate_history if row.currency in ours]
        tenors = {row.tenor for row in given}
        shortest = min(tenors, key=lambda tenor: tenor_years(tenor) if tenor else 0, default=None)
        rows = {row.date: row for row in given if row.tenor == shortest}
        return [rows[day] for day in sorted(rows) if day <= self.scenario.valuation_date]

    def available(self) -> list[str]:
        """What the scenario holds that this model could be fitted to, the most telling first."""
        quoted = [
            target
            for target, table in quotes.TABLE_OF.items()
            if any(row.currency == self.rates.currency for row in getattr(self.scenario, table))
        ]
        own = RATE_MODELS[self.rates.model].own_curve
        targets = quoted if self.curve else []
        if own and self.history():
            targets.append("history")
        if own and self.curve:
            targets.append("curve")
        return targets

    @property
    def target(self) -> str | None:
        """What the model is fitted to: as the settings say, or else the first that is there."""
        return self.rates.calibrate_to or next(iter(self.available()), None)

    def _underlying(self, target: str) -> tuple[Conventions, Curve | None]:
        """The terms of the quoted options, and their forwarding curve over the discount curve."""
        assert self.curve
        index = self.curve_quotes.swaption_index if target == "swaptions" else None
        usual = MARKETS.get(self.rates.currency, quotes.PLAIN)
        terms = index_conventions(index) if index else usual
        if not self.scenario.conventions.calibrate_on_forwarding:
            return terms, None
        bases = self.curve_quotes.bases(self.curve)
        names = [index.name] if index else []
        names += [] if terms.overnight else [terms.float_frequency, "forward"]
        return terms, next((bases[name] for name in names if name in bases), None)

    def screened(self, target: str) -> Screened:
        """The quoted caps or swaptions, split into usable and doubtful ones."""
        assert self.curve
        rows = getattr(self.scenario, quotes.TABLE_OF[target])
        quoted = self.scenario.valuation_date, rows, self.rates.currency, self.curve
        if target == "caps":
            return quotes.screened_caps(*quoted, *self._underlying(target))
        return quotes.screened_swaptions(*quoted, *self._underlying(target))

    def instruments(self, target: str) -> Instruments:
        """The quotes that can be priced. A doubtful one is refused only if it is to be fitted."""
        return self.screened(target).usable

    def chosen(self, target: str) -> NDArray[np.bool_]:
        return chosen(self.screened(target), self.rates, target)

    def fitted_instruments(self) -> Instruments | None:
        """The options that a fit aims at. None if it aims at a curve or a history."""
        if self.target is None or self.target not in QUOTE_TARGETS:
            return None
        return self.instruments(self.target).take(self.chosen(self.target))

    def _check_curve(self) -> None:
        kind, currency, shift = RATE_MODELS[self.rates.model], self.rates.currency, self.rates.shift
        if self.curve is None and not kind.own_curve:
            remedy = f"Add a curves table with quotes in {currency}."
            raise refusal("curves", f"has no curve for {currency}", remedy)
        if not (self.curve and kind.lognormal):
            return
        lowest, highest = forward_range(self.curve)
        if lowest + (shift or 0) <= 0:
            fault = Fault(
                file=SETTINGS,
                column=f"rates.{currency}.shift",
                value=None if shift is None else str(shift),
                problem=f"leaves a forward rate of {lowest:.2%}, which {kind.title} cannot reach",
                remedy=f"Set shift = {ample_shift(self.curve):g} to let rates go that far below "
                "zero, or use hull-white or hjm.",
            )
            raise InputError([fault])
        if highest > _MOST_LOGNORMAL_FORWARD:
            problem = f"cannot fit a forward rate of {highest:.0%}"
            raise self._refusal("model", problem, "Check the curve, or use hull-white or hjm.")

    def _held(self, family: Family) -> Values:
        """The parameters that are taken as typed."""
        rates = self.rates
        values = vars(rates) | {f"sigma_{k}": s for k, s in enumerate(rates.sigmas or (), 1)}
        names = [
            name
            for name in family.parameters
            if not rates.calibrate or name.partition("_")[0] in (rates.fixed or ())
        ]
        if missing := [name for name in names if values.get(name) is None]:
            raise self._refusal(missing[0], "is missing", "Give it, or write calibrate = true.")
        return tuple((name, values[name]) for name in names)

    def _from_history(self, family: Family) -> Fit:
        rows = self.history()
        if len(rows) < _FEWEST_DAYS:
            problem = f"has {len(rows)} rates up to the valuation date, too few to fit"
            raise refusal("rate_history", problem, f"Give at least {_FEWEST_DAYS}.")
        rates = np.array([row.rate for row in rows])
        if family.name == "cir" and rates.min() < 0:
            problem = f"has a negative rate on {rows[rates.argmin()].date}, which CIR cannot reach"
            raise refusal("rate_history", problem, "Use vasicek, or a span without negative rates.")
        if np.ptp(rates) == 0:
            raise refusal("rate_history", "has a rate that never moves", "Give a longer span.")
        steps = np.diff([row.date.toordinal() for row in rows]) / YEAR
        averaged = all(row.average for row in rows)
        return fit_to_history(family, self._held(family), steps, rates, averaged)

    def fit(self) -> Fit:
        """Typed parameters too come as a fit, with none free."""
        rates, target = self.rates, self.target
        self._check_curve()
        in_steps = rates.model == "hull-white" and rates.piecewise
        breaks = (rates.sigma_times or ()) if in_steps else None
        negative = self.scenario.conventions.fit_negative_reversion
        family = Family(rates.model, self.curve, rates.shift or 0.0, breaks, negative)
        if not rates.calibrate:
            return Fit(family, self._held(family))
        if target not in self.available():
            tables = quotes.TABLE_OF | {"history": "rate_history", "curve": "curves"}
            needed = (
                tables.get(target or "", "swaption_vols or cap_vols") if self.curve else "curves"
            )
            needed = "rate_history" if target == "history" else needed
            remedy = f"Add {needed} in {rates.currency}, or write false and give the parameters."
            raise self._refusal("calibrate", "has nothing to fit to", remedy)
        if target == "history":
            return self._from_history(family)
        instruments = self.fitted_instruments()
        return self._to_quotes(family, instruments) if instruments else self._to_curve(family)

    def _also_held(self, family: Family, name: str) -> Values:
        """With one more parameter, as typed or else as is typical."""
        typed = getattr(self.rates, name)
        value = family.parameters[name].starts[0] if typed is None else typed
        return tuple(({name: value} | dict(self._held(family))).items())

    def _solved(
        self, family: Family, held: Values, instruments: Instruments | None, points: int
    ) -> Fit:
        points += len(self.curve.times) if self.curve and RATE_MODELS[family.name].own_curve else 0
        if (free := len(family.parameters) - len(held)) > points:
            problem = f"leaves {free} parameters to fit, to quotes of only {points} maturities"
            raise self._refusal("fixed", problem, "Fix some of them, or choose more quotes.")
        return fit_to_market(family, held, instruments)

    def _to_curve(self, family: Family) -> Fit:
        """σ shows in a curve only as convexity, so it is fitted only if that fit is exact."""
        assert self.curve
        if len(self.curve.times) > len(family.parameters):
            fit = self._solved(family, self._held(family), None, 0)
            if np.abs(zero_errors(fit.model(), self.curve)).max() < _EXACT_BP and not fit.on_bound:
                return fit
        return self._solved(family, self._also_held(family, "sigma"), None, 0)

    def _to_quotes(self, family: Family, instruments: Instruments) -> Fit:
        """With a σ for each expiry, only quotes of different tenors can settle a."""
        ends = instruments.options.pay[instruments.bounds[1:] - 1, -1]
        points = len(set(zip(instruments.last_expiries, ends, strict=True)))
        if family.breaks is None or "sigma" in (self.rates.fixed or ()):
            return self._solved(family, self._held(family), instruments, points)
        expiries = np.unique(instruments.last_expiries).tolist()
        family = replace(family, breaks=tuple(expiries[:-1]))
        held = self._held(family) if points > len(expiries) else self._also_held(family, "a")
        return self._solved(family, held, instruments, points)

    def relative_error(self, fit: Fit) -> float:
        """The fit's root-mean-square error over the mean market volatility; 0 with no fit."""
        instruments = self.fitted_instruments() if fit.free else None
        if instruments is None:
            return 0.0
        market = instruments.terms["normal_vol"]
        return rms(priced(fit, instruments)[1] - market) / float(market.mean())

    def status(self, fit: Fit) -> str:
        """The fit's `verdict`, which is also "poor" if the model misses today's curve."""
        status = verdict(fit, self.relative_error(fit))
        return "poor" if status == "converged" and self._misses_curve(fit) else status

    def _misses_curve(self, fit: Fit) -> bool:
        """Whether the fit was meant to follow the curve, and does not."""
        if self.curve is None or self.target == "history":
            return False
        return rms(zero_errors(fit.model(), self.curve)) > POOR_CURVE_BP

    def usable_fit(self) -> Fit:
        """The fit. Raises `InputError` if it failed."""
        if self.status(fit := self.fit()) == "failed":
            problem = (
                f"gives a fit that failed: {RATE_MODELS[self.rates.model].title} misses the "
                f"{self.target} by {self.relative_error(fit):.0%} of their volatility"
            )
            remedy = "Check the quotes' kind and unit, choose fewer of them, or use another model."
            raise self._refusal("calibrate", problem, remedy)
        return fit

    def notes(self, fit: Fit) -> Iterator[tuple[str, str]]:
        """What anyone who reads figures from this model should know."""
        rates, kind, values = self.rates, RATE_MODELS[self.rates.model], dict(fit.values)
        subject, error = f"rates.{rates.currency}", self.relative_error(fit)
        yield from self.curve_quotes.notes()
        if error > POOR_FIT or math.isnan(error):
            outcome = "is poor" if error <= FAILED_FIT else "failed"
            yield (
                subject,
                Caution(
                    f"The fit {outcome}: it misses the quotes by {error:.0%} of their level.",
                    "rates",
                ),
            )
        if not fit.converged:
            yield (
                subject,
                Caution(
                    "The fit did not converge. Fix a parameter, or choose other quotes.", "rates"
                ),
            )
        if ended := [f"{name} = {values[name]:.3g}" for name in fit.on_bound]:
            note = (
                f"The fit ended on a bound ({listing(ended, 'and')}): the data ask for more than "
            )
            yield (
                subject,
                Caution(
                    note + f"{kind.title} can give. Fix that parameter, or try another model.",
                    "rates",
                ),
            )
        for name in (
            {"a", "sigma"} & values.keys() - {*fit.free, *(rates.fixed or ())} if fit.free else ()
        ):
            data = "A curve" if name == "sigma" else "One tenor for each expiry"
            yield subject, f"{data} cannot settle {name}, which is held at {values[name]:g}."
        if values.get("a", 0) < _NOTABLY_NEGATIVE:
            note = (
                f"The mean reversion is negative, {values['a']:.3g}, so the forward rate 30 years "
                f"out moves {math.exp(-30 * values['a']):.1f} times as much as the short rate. "
            )
            yield (
                subject,
                Caution(note + "Check that quotes reach as far as the trades, or fix a.", "rates"),
            )
        if fit.free and rates.model == "hjm" and self.target == "caps":
            yield (
                subject,
                "Caps say little of how two factors combine: fit to swaptions if you can.",
            )
        if fit.free and self.target == "history":
            note = "A history's parameters are real-world ones. They are used as risk-neutral, and "
            yield (
                subject,
                Caution(
                    note + "its rate as the short rate. A short history gives too high a k.",
                    "rates",
                ),
            )
        if self.curve and kind.own_curve:
            worst = np.abs(zero_errors(fit.model(), self.curve)).max()
            note = (
                f"{kind.title} prices on its own curve, up to {worst:,.0f} bp from the quoted one. "
            )
            yield "curves", Caution(note + "Choose Hull-White to price on the quotes.", "rates")
        if kind.lognormal and not fit.free and 0 < values["sigma"] < quotes.LEAST_LOGNORMAL:
            note = f"σ is lognormal here, and {values['sigma']:.2%} is very low: 0.25 is typical."
            yield subject, Caution(note, "rates")
