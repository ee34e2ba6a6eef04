"""How a bump moves the process of a simulated hazard rate, which is fitted to its credit curve.

Near zero, a square-root process's paths react erratically to a small change in its parameters. So
that change is magnified, and its effect on CVA is scaled back by as much.
"""

from collections.abc import Iterable, Mapping
from dataclasses import replace

import numpy as np

from engine.analyses.book.book import NettingSetBook
from engine.models.intensity import Intensity
from engine.runtime.arrays import FloatArray
from engine.trades.contract import ReferenceName
from engine.trades.options import CreditSwap, Option

Processes = Mapping[str, Intensity]
"""By name."""
_MAGNIFIED_CHANGE = 0.1
_NO_CHANGE = 1e-9


def traded_processes(netting_sets: Iterable[NettingSetBook]) -> dict[str, Intensity]:
    """Those of the reference names of their CDS trades."""
    options = (option for each in netting_sets for _, option in each.trade_set.options)
    return {each.name: each.intensity for each in options if isinstance(each, CreditSwap)}


def on_processes(netting_set: NettingSetBook, processes: Processes) -> NettingSetBook:
    """With the reference names of its CDS trades on these processes."""
    if not traded_processes([netting_set]):
        return netting_set
    options = tuple(
        (trade, replace(o, intensity=processes[o.name]) if isinstance(o, CreditSwap) else o)
        for trade, o in netting_set.trade_set.options
    )
    return netting_set.holding(replace(netting_set.trade_set, options=options))


def on_references(netting_set: NettingSetBook, names: Iterable[ReferenceName]) -> NettingSetBook:
    """With these names' curves and processes in those of its CDS trades that refer to them."""
    terms = {each.name: each for each in names}

    def moved(option: Option) -> Option:
        if isinstance(option, CreditSwap) and (name := terms.get(option.name)):
            return replace(option, credit=name.credit, intensity=name.intensity)
        return option

    options = tuple((trade, moved(option)) for trade, option in netting_set.trade_set.options)
    return netting_set.holding(replace(netting_set.trade_set, options=options))


def _parameters(intensity: Intensity) -> FloatArray:
    return np.array([intensity.process.theta, intensity.start, intensity.process.sigma])


def magnified(before: Processes, after: Processes) -> tuple[Processes, float] | None:
    """The processes moved further the same way, and by how many times. None if none has moved."""
    changes = {name: _parameters(after[name]) - _parameters(old) for name, old in before.items()}

    def relative(name: str) -> float:
        theta, start, sigma = _parameters(before[name])
        sizes = np.array([theta + start, theta + start, sigma]) + _NO_CHANGE
        return float(np.abs(changes[name] / sizes).max())

    if (largest := max(map(relative, before), default=0.0)) < _NO_CHANGE:
        return None
    times, moved = max(_MAGNIFIED_CHANGE / largest, 1.0), {}
    for name, old in before.items():
        theta, start, sigma = np.maximum(_parameters(old) + times * changes[name], 0.0).tolist()
        process = replace(old.process, theta=theta, sigma=sigma)
        moved[name] = replace(old, process=process, start=start)
    return moved, times
