"""The pages' door to the running server: progress, the cache and the queue for heavy work."""

from engine.analyses.registry import ANALYSES
from engine.cli import HISTORY_VARIABLE, SCENARIO_VARIABLE
from engine.runtime import progress
from engine.runtime.admission import FRESH, HEAVY
from engine.runtime.cache import digest
from engine.runtime.kernels import load_kernels
from engine.runtime.memory import MEGABYTE
from engine.runtime.sampling import Sampling

__all__ = [
    "ANALYSES",
    "FRESH",
    "HEAVY",
    "HISTORY_VARIABLE",
    "MEGABYTE",
    "SCENARIO_VARIABLE",
    "Sampling",
    "digest",
    "load_kernels",
    "progress",
]
