"""Paths whose Brownian motions are correlated with the home currency's, and with one another.

Over the 128 days between two knots, a Brownian motion is summed up by two standard normal shocks:
its increment, and its tilt towards the start. The home model's are read off its own paths, which
therefore stay what they would be alone. Each other factor mixes those with independent ones, and
mixes the normals that fill in the days between knots in the same way.

Each factor's own law is exact. Correlations are exact between factors of equal mean reversion a,
and otherwise but for terms in (a × 128 days)². With a two-factor home model they hold from knot to
knot, and are somewhat weaker over shorter spans.
"""

from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np

from engine.market.dates import YEAR
from engine.models import bridge, levy
from engine.models.bridge import BridgedPaths
from engine.models.levy import KNOT, Process, cholesky
from engine.models.ornstein_uhlenbeck import BROWNIAN, OrnsteinUhlenbeck
from engine.models.rate_model import BlockReader, StateReader
from engine.runtime.arrays import FloatArray, IntArray
from engine.runtime.cache import Digested, digest, lasting, stage
from engine.runtime.sampling import Sampling

_PIECES = 32
_TILT = np.linspace(1, -1, _PIECES)
_SHAPES = np.array([np.ones(_PIECES) / np.sqrt(_PIECES), _TILT / np.linalg.norm(_TILT)])


def _intervals(process: Process, count: int) -> tuple[FloatArray, FloatArray, FloatArray]:
    """For each: the carry, the covariance of what is added, and that with the two shocks."""
    cuts = (np.arange(count)[:, None] + np.linspace(0, 1, _PIECES + 1)) * KNOT / YEAR
    added = process.transition(cuts[:, :-1], cuts[:, 1:])[1]
    with_own_shock = added[..., 0] / np.sqrt(added[..., :1, 0] + 1e-300)
    onward = process.transition(cuts[:, 1:], np.broadcast_to(cuts[:, -1:], (count, _PIECES)))[0]
    cross = np.einsum("kmij,kmj,sm->kis", onward, with_own_shock, _SHAPES)
    return *process.transition(cuts[:, 0], cuts[:, -1]), cross


def _from_shocks(noise: FloatArray, cross: FloatArray) -> FloatArray:
    """The square root of `noise` that comes nearest to `cross`."""
    root = cholesky(noise, np.diagonal(noise, 0, 1, 2))
    left, _, right = np.linalg.svd(np.linalg.pinv(root, 1e-12) @ cross)
    return np.asarray(root @ left @ right)


def _innovations(paths: BridgedPaths, carry: FloatArray, read: FloatArray) -> list[FloatArray]:
    return [read @ (knots[1:] - carry @ knots[:-1]) for knots in paths.knots]


@stage
def _shocks(home: Process, sampling: Sampling, knots: int, source: int) -> tuple[FloatArray, ...]:
    """By block, shaped (intervals, 2, pairs). Source 0 is the home model's first Brownian motion,
    with fresh normals for whatever of it the knots do not show.
    """
    carry, noise, cross = _intervals(BROWNIAN, knots)
    own = bridge.simulate_paths(BROWNIAN, sampling, knots, source + 1)
    fresh = _innovations(own, carry, np.linalg.inv(_from_shocks(noise, cross)).astype(float))
    if source:
        return tuple(fresh)
    carry, noise, cross = _intervals(home, knots)
    read = cross.mT @ levy.inverse(noise)
    rest = cholesky(np.eye(2) - read @ cross, np.ones((knots, 2)))
    seen = _innovations(bridge.simulate_paths(home, sampling, knots), carry, read)
    return tuple(shown + rest @ hidden for shown, hidden in zip(seen, fresh, strict=True))


@dataclass(frozen=True)
class Driver(Digested):
    """A Brownian motion, by its loadings on the home model's and on independent ones.

    `drift` is a year's, as a foreign currency's has when seen from the home currency. `spare`
    numbers a source that no other factor uses, for a model that needs more randomness than this.
    `partner_drift` is that of such a second Brownian motion, if it does not follow from this one's.
    """

    home: Process
    loadings: tuple[float, ...]
    drift: float = 0.0
    spare: int = 0
    partner_drift: float | None = None

    def paths(self, process: Process, sampling: Sampling, last_day: int) -> BridgedPaths:
        """Paths of a process that this Brownian motion drives, leaving out `drift`."""
        plain = Driver(self.home, self.loadings)
        return driven_paths(process, plain, sampling, last_day // KNOT + 1)

    def partner(self, correlation: float) -> "Driver":
        """A second Brownian motion, which is related to other factors only through this one."""
        loadings = np.zeros(self.spare + 1)
        loadings[: len(self.loadings)] = correlation * np.array(self.loadings)
        loadings[self.spare] = np.sqrt(1 - correlation**2)
        drift = correlation * self.drift if self.partner_drift is None else self.partner_drift
        return Driver(self.home, tuple(loadings.tolist()), drift)


class FactorPaths(Protocol):
    """Gaussian factors x and their integral y, as in `BridgedPaths`."""

    def factors(self, days: IntArray) -> StateReader:
        """A function that gives one block's x on these days, which must increase strictly."""

    def integrals(self, days: IntArray) -> BlockReader:
        """A function that gives one block's y on these days, which must increase strictly."""


@dataclass(frozen=True)
class _Drifting:
    paths: BridgedPaths
    process: OrnsteinUhlenbeck
    drift: float

    def factors(self, days: IntArray) -> StateReader:
        read, mean = self.paths.factors(days), self.process.response(days[:, None] / YEAR)[0]
        return lambda block: read(block) + (self.drift * mean).astype(np.float32)

    def integrals(self, days: IntArray) -> BlockReader:
        read, mean = self.paths.integrals(days), self.process.response(days[:, None] / YEAR)[1]
        return lambda block: read(block) + self.drift * mean


def factor_paths(
    process: OrnsteinUhlenbeck, sampling: Sampling, last_day: int, driver: Driver | None
) -> FactorPaths:
    """The process as `driver` moves it, or with none, as the home model's."""
    if driver is None:
        return bridge.paths_to(process, sampling, last_day)
    return _Drifting(driver.paths(process, sampling, last_day), process, driver.drift)


@lasting
def driven_paths(process: Process, driver: Driver, sampling: Sampling, knots: int) -> BridgedPaths:
    """Paths of a one-factor process and its integral, whose Brownian motion is `driver`."""
    sources = np.flatnonzero(driver.loadings)
    loadings = np.array(driver.loadings)[sources]
    carry, noise, cross = _intervals(process, knots)
    blocks = tuple(np.zeros((knots + 1, 2, block.pairs)) for block in sampling.blocks())
    for source, loading in zip(sources.tolist(), loadings, strict=True):
        # One source is in memory at a time. Each knot first gathers the shocks that lead to it.
        for laid, own in zip(blocks, _shocks(driver.home, sampling, knots, source), strict=True):
            laid[1:] += loading * own
    from_shocks = _from_shocks(noise, cross)
    for laid in blocks:
        laid[1:] = from_shocks @ laid[1:]
        for k in range(knots):
            laid[k + 1] += carry[k] @ laid[k]

    home = bridge.simulate_paths(driver.home, sampling, knots)
    streams = [home.streams[0, [0, -2, -1]]] if 0 in sources else []
    streams += [bridge.source_streams(k + 1, 2) for k in sources.tolist() if k]
    return replace(
        home,
        origin=digest((process, driver, sampling, knots)),
        process=process,
        knots=blocks,
        loadings=loadings.astype(np.float32),
        streams=np.array(streams),
    )
