"""A million losses of the Gumbel-Frank vine, beside pyvinecopulib with SciPy's quantiles.

    uv run benchmarks/vine.py

Times are CPU seconds of all threads, the best of three runs. Wrongway's include its tables of
quantiles, built afresh, but not its Sobol points, which are remembered. Both sides then take the
same uniforms, to compare each draw.
"""

import time
import tracemalloc
from collections.abc import Callable

import numpy as np
import pyvinecopulib as pv
from scipy import stats

from engine.analyses.vine.measures import summarise
from engine.models.copulas import Copula
from engine.models.vine.margins import Beta, Exponential, Lognormal, quantile_table
from engine.models.vine.sampler import INDEPENDENCE, LossModel, Vine, draw_losses
from engine.runtime.arrays import FloatArray

DRAWS = 1_000_000
GUMBEL, FRANK = Copula.from_tau("gumbel", 0.5), Copula.from_tau("frank", 0.4)
MODEL = LossModel(
    Vine(0, (GUMBEL, FRANK, INDEPENDENCE)), (Exponential(0.02), Beta(3, 2), Lognormal(0, 0.5))
)
PD_LGD, PD_EAD = (
    pv.Bicop(family=getattr(pv.BicopFamily, each.family), parameters=np.array([[each.parameter]]))
    for each in (GUMBEL, FRANK)
)
THEIR_VINE = pv.Vinecop.from_structure(
    pv.CVineStructure([3, 2, 1]), pair_copulas=[[PD_EAD, PD_LGD], [pv.Bicop()]]
)


def through_scipy(pd: FloatArray, lgd: FloatArray, ead: FloatArray) -> FloatArray:
    capped = np.minimum(stats.expon.ppf(pd, scale=0.02), 1)
    return capped * stats.beta.ppf(lgd, 3, 2) * stats.lognorm.ppf(ead, 0.5)


def by_their_pairs(w: FloatArray) -> FloatArray:
    return through_scipy(w[0], PD_LGD.hinv1(w[[0, 1]].T), PD_EAD.hinv1(w[[0, 2]].T))


def ours() -> FloatArray:
    quantile_table.cache_clear()
    return draw_losses(MODEL, DRAWS, 1)


def cpu_seconds(draw: Callable[[], object]) -> float:
    def once() -> float:
        started = time.process_time()
        draw()
        return time.process_time() - started

    return min(once() for _ in range(3))


def main() -> None:
    ours()  # Loads the kernels.
    random = np.random.default_rng(1)
    own = cpu_seconds(ours)
    print(f"{'Wrongway':44}{own:7.3f} s")
    print(
        f"{'  with every measure and interval':44}{cpu_seconds(lambda: summarise(ours())):7.3f} s"
    )
    for name, draw in {
        "Vinecop.sample": lambda: through_scipy(*THEIR_VINE.sample(DRAWS, seeds=[1]).T),
        "Bicop.hinv1, twice": lambda: by_their_pairs(random.random((3, DRAWS))),
    }.items():
        seconds = cpu_seconds(draw)
        print(f"{f'pyvinecopulib ({name}) and SciPy':44}{seconds:7.3f} s{seconds / own:6.0f}×")

    w = random.random((3, DRAWS))
    exact = through_scipy(w[0], GUMBEL.h_inverse(w[1], w[0]), FRANK.h_inverse(w[2], w[0]))
    fast, theirs = MODEL.losses(w), by_their_pairs(w)
    print("Relative difference in a loss, on the same uniforms: median, largest")
    for name, one, other in (
        ("Wrongway from pyvinecopulib", fast, theirs),
        ("Wrongway from the plain formulas", fast, exact),
        ("pyvinecopulib from the plain formulas", theirs, exact),
    ):
        gaps = np.abs(one / other - 1)
        print(f"  {name:42}{np.median(gaps):9.1e}{gaps.max():9.1e}")

    tracemalloc.start()
    summarise(ours())
    print(f"Peak memory: {tracemalloc.get_traced_memory()[1] / (8 * DRAWS):.1f}× the losses")


if __name__ == "__main__":
    main()
