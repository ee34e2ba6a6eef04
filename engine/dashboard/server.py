"""The pages' door to the running server: progress, the cache and the queue for heavy work."""

from engine.analyses.registry import ANALYSES
from engine.cli import HISTORY_VARIABLE, SCENARIO_VARIABLE
from engine.runtime import progress
from engine.runtime.admission import FRESH, HEAVY
from engine.runtime.cache import digest, is_kept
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
    "is_kept",
    "load_kernels",
    "progress",
]
