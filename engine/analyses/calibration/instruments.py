"""Priced options, and the choice among them."""

from dataclasses import dataclass, replace
from itertools import compress

import numpy as np
from numpy.typing import NDArray

from engine.market.implied import normal_vols
from engine.market.options import RateOptions
from engine.models.rate_model import RateModel
from engine.runtime.arrays import FloatArray, IntArray
from engine.runtime.cache import Digested
from engine.scenario.faults import SETTINGS, Fault, InputError, listing, refusal
from engine.scenario.rates import Rates

TERMS = np.dtype(
    [
        ("quote", "i8"),  # Its index among the quotes.
        ("expiry_years", "f8"),
        ("tenor_years", "f8"),
        ("forward", "f8"),
        ("strike", "f8"),
        ("vol", "f8"),  # Of the quote's own kind.
        ("price", "f8"),
        ("normal_vol", "f8"),
    ]
)
_SAME_MATURITY = 0.26
MOST_DEVIATIONS = 5
"""Further from the money an option is worth so little that its price implies no volatility."""


@dataclass(frozen=True, eq=False)
class Instruments(Digested):
    """Calibration instruments: swaptions, or the caplets that a cap adds to a shorter one.

    Instrument i holds options bounds[i] to bounds[i + 1], each taken on its out-of-the-money side.
    `offsets` are their strikes less their forward rates.
    """

    terms: NDArray[np.void]
    options: RateOptions
    offsets: FloatArray
    bounds: IntArray

    @property
    def last_expiries(self) -> FloatArray:
        """The expiry of each instrument's last option, in years."""
        return self.options.expiry[self.bounds[1:] - 1]

    @property
    def remote(self) -> NDArray[np.bool_]:
        """Whether each instrument has only options that are too far from the money to fit."""
        distances = np.abs(self.offsets) / np.sqrt(self.options.expiry)
        nearest = np.minimum.reduceat(distances, self.bounds[:-1])
        return np.asarray(nearest > MOST_DEVIATIONS * self.terms["normal_vol"])

    def take(self, wanted: NDArray[np.bool_]) -> "Instruments":
        """Only the instruments that `wanted` marks."""
        counts = np.diff(self.bounds)
        rows, bounds = np.repeat(wanted, counts), np.append(0, np.cumsum(counts[wanted]))
        return Instruments(self.terms[wanted], self.options.take(rows), self.offsets[rows], bounds)

    def priced_by(self, model: RateModel) -> tuple[FloatArray, FloatArray]:
        """Prices and normal volatilities. On a curve of the model's own, strikes keep their
        distance from the forward rate, so that the curve's misfit is not taken for volatility.
        """
        options, strikes = self.options, self.options.forwards(model.curve) + self.offsets
        if np.abs(strikes - options.strike).max() > 1e-14:
            options = replace(options, strike=strikes)
        prices = np.add.reduceat(model.option_prices(options), self.bounds[:-1])
        annuities = options.annuities(model.curve)
        return prices, normal_vols(prices, self.bounds, annuities, self.offsets, options.expiry)


@dataclass(frozen=True, eq=False)
class Screened:
    """A table's quotes: those that can be priced, and the terms and faults of the doubtful ones."""

    usable: Instruments
    doubtful: NDArray[np.void]
    faults: tuple[Fault, ...]

    def whole(self) -> Instruments:
        """Raises `InputError` if any quote is doubtful."""
        if self.faults:
            raise InputError(self.faults)
        return self.usable


def nearest_the_money(terms: NDArray[np.void], caps: bool) -> NDArray[np.bool_]:
    """One instrument for each expiry and tenor."""
    ends = (terms["expiry_years"] + terms["tenor_years"]).round(3)
    order = np.argsort(np.abs(terms["strike"] - terms["forward"]), kind="stable")
    points = np.column_stack([ends, terms["expiry_years"] * (not caps)])[order]
    return np.isin(np.arange(len(terms)), order[np.unique(points, axis=0, return_index=True)[1]])


def usual_final_maturity(terms: NDArray[np.void]) -> float:
    """The whole number of years at which most swaps end; of equals, the latest."""
    points = np.unique(terms[["expiry_years", "tenor_years"]])
    ends = points["expiry_years"] + points["tenor_years"]
    years = np.arange(np.ceil(ends.max()), 0, -1)
    return float(years[(np.abs(ends - years[:, None]) < _SAME_MATURITY).sum(axis=1).argmax()])


def _asked_for(terms: NDArray[np.void], rates: Rates, target: str) -> NDArray[np.bool_]:
    prefix = f"rates.{rates.currency}."
    if rates.instruments in (None, "all"):
        return np.ones(len(terms), bool)
    if rates.instruments == "one-strike":
        wanted = np.abs(terms["strike"] - (rates.strike or 0.0)) < 1e-9
        if not wanted.any():
            values, counts = np.unique(terms["strike"], return_counts=True)
            quoted = [f"{100 * strike:.6g}%" for strike in values[counts > 1]]
            remedy = f"Use {listing(quoted)}." if quoted else "Choose other instruments."
            raise refusal(SETTINGS, f"is not a strike of the {target}", remedy, prefix + "strike")
        return np.asarray(wanted)
    wanted = nearest_the_money(terms, target == "caps")
    if rates.instruments == "co-terminal":
        if target == "caps":
            problem, remedy = "cannot be co-terminal for caps", "Choose other instruments."
            raise refusal(SETTINGS, problem, remedy, prefix + "instruments")
        usual = usual_final_maturity(terms)
        ends = terms["expiry_years"] + terms["tenor_years"]
        wanted &= np.abs(ends - (rates.final_maturity or usual)) < _SAME_MATURITY
        if not wanted.any():
            problem, remedy = "is when no quoted swap ends", f"Try {usual:g}."
            raise refusal(SETTINGS, problem, remedy, prefix + "final_maturity")
    return np.asarray(wanted)


def chosen(quotes: Screened, rates: Rates, target: str) -> NDArray[np.bool_]:
    """Which of the usable quotes are fitted.

    Raises `InputError` if the settings choose a doubtful quote, or none that can be fitted.
    """
    instruments, count = quotes.usable, len(quotes.usable.terms)
    asked = _asked_for(np.concatenate([instruments.terms, quotes.doubtful]), rates, target)
    if asked[count:].any():
        raise InputError([*compress(quotes.faults, asked[count:])])
    wanted = asked[:count] & ~instruments.remote
    if not wanted.any():
        problem = f"leaves only {target} over {MOST_DEVIATIONS} standard deviations from the money"
        remedy = "Check the strikes and their unit, or choose other instruments."
        raise refusal(SETTINGS, problem, remedy, f"rates.{rates.currency}.instruments")
    return wanted
