"""Wrongway's engine. These names are its whole public API; the modules below may change.

>>> import engine
>>> scenario = engine.load("example-bank")
>>> engine.xva(scenario)["xva"]
"""

from engine.analyses.exposure import exposure
from engine.analyses.xva import xva
from engine.files.loading import load
from engine.files.saving import save
from engine.scenario import Fault, InputError, Scenario

__all__ = ["Fault", "InputError", "Scenario", "exposure", "load", "save", "xva"]
