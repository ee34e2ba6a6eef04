"""A loss distribution's measures, and each obligor's part in its tail."""

import math
from dataclasses import dataclass

import numpy as np

from engine.models.loss_lattice import Lattice
from engine.models.one_factor import Loans
from engine.runtime.arrays import FloatArray, IntArray
from engine.runtime.cache import stage
from engine.runtime.progress import track
from engine.scenario.faults import refusal

LEVELS = {"95": 0.95, "99": 0.99, "99.9": 0.999}
CAPITAL_LEVEL = LEVELS["99.9"]
MOST_TRIALS = 10**9
"""Obligors × draws, in a plain simulation."""
_BATCHES = 20
_TIE = 1e-10
"""A probability this close to a level reaches it, so that rounding cannot move a VaR."""


@dataclass(frozen=True)
class Distribution:
    """A portfolio's loss distribution. `mass[k]` is the probability of the loss `losses[k]`."""

    lattice: Lattice
    mass: FloatArray
    spans: IntArray

    @property
    def losses(self) -> FloatArray:
        """The loss at each point of the lattice, in rising order."""
        return self.lattice.certain + self.lattice.unit * np.arange(len(self.mass), dtype=float)

    @property
    def exceedance(self) -> FloatArray:
        """The probability of a greater loss, at each point."""
        return np.append(np.cumsum(self.mass[:0:-1])[::-1], 0.0)

    def point(self, level: float) -> int:
        """The index of the VaR: the least loss that is exceeded with probability ≤ 1 − level."""
        return int(np.argmax(self.exceedance <= 1 - level + _TIE))

    def measures(self) -> dict[str, float]:
        """Expected loss, its standard deviation, VaR, expected shortfall and economic capital."""
        loans, losses = self.lattice.loans, self.losses
        mean = float(self.mass @ losses)
        found = {"el": math.fsum(loans.losses * loans.pds)}
        found["std"] = math.sqrt(self.mass @ (losses - mean) ** 2)
        found |= {f"var_{name}": float(losses[self.point(q)]) for name, q in LEVELS.items()}
        for name, level in LEVELS.items():
            var = found[f"var_{name}"]
            found[f"es_{name}"] = var + float(self.mass @ np.maximum(losses - var, 0)) / (1 - level)
        return found | {"ec_99.9": found["var_99.9"] - found["el"]}


@stage
def loss_distribution(loans: Loans) -> Distribution:
    """The portfolio's loss distribution, computed on a lattice without sampling."""
    lattice = Lattice.of(loans)
    return Distribution(lattice, *lattice.distribution())


@stage
def shortfall_contributions(loans: Loans) -> FloatArray:
    """Each obligor's mean loss in the worst 0.1% of years. They add up to the shortfall."""
    found = loss_distribution(loans)
    lattice, var, tail = found.lattice, found.point(CAPITAL_LEVEL), 1 - CAPITAL_LEVEL
    atom = min(max((tail - found.exceedance[var]) / found.mass[var], 0.0), 1.0)
    chances = np.zeros(len(loans.losses))
    chances[lattice.order] = lattice.tail_defaults(found.spans, var, atom) / tail
    # Rounding may part two equal loans by a unit, which must not tell them apart.
    twins = np.unique(loans.classes + 1j * loans.losses, return_inverse=True)[1]
    parts = loans.losses * (np.bincount(twins, chances) / np.bincount(twins))[twins]
    if parts.any():
        parts *= (found.measures()["es_99.9"] - lattice.certain) / parts.sum()
    return np.where(loans.pds == 1, loans.losses, np.maximum(parts, 0.0))


@stage
def simulated_losses(loans: Loans, draws: int, seed: int) -> FloatArray:
    """The portfolio's loss in each of `draws` simulations, in ascending order."""
    if (count := len(loans.losses)) * draws > MOST_TRIALS:
        problem = f"is too many for {count:,} obligors"
        remedy = f"Use {MOST_TRIALS // count:,} or fewer."
        raise refusal("scenario.toml", problem, remedy, "portfolio.draws")
    sizes = np.diff(np.linspace(0, draws, _BATCHES + 1).astype(int)).tolist()
    batches = track(list(enumerate(sizes)), "Simulating defaults")
    return np.sort(np.concatenate([loans.simulate(size, (seed, at)) for at, size in batches]))


def sample_measures(losses: FloatArray) -> dict[str, tuple[float, float]]:
    """Each measure of an ascending sample, with its standard error.

    A VaR's error is read from the draws two deviations of its rank to either side.
    """
    count, mean, deviation = len(losses), float(losses.mean()), float(losses.std(ddof=1))
    root = math.sqrt(count)
    found = {"el": (mean, deviation / root)}
    wobble = float(np.std((losses - mean) ** 2)) / (2 * deviation * root) if deviation else 0.0
    found["std"], shortfalls = (deviation, wobble), {}
    for name, level in LEVELS.items():
        rank, reach = math.ceil(level * count - 1e-9) - 1, 2 * root * math.sqrt(level * (1 - level))
        low, high = max(round(rank - reach), 0), min(round(rank + reach), count - 1)
        var = float(losses[rank])
        found[f"var_{name}"] = var, float(losses[high] - losses[low]) / (high - low) * reach / 2
        excess = np.maximum(losses - var, 0) / (1 - level)
        shortfalls[f"es_{name}"] = var + float(excess.mean()), float(excess.std(ddof=1)) / root
    var, error = found["var_99.9"]
    return found | shortfalls | {"ec_99.9": (var - mean, error)}
