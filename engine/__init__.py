"""Wrongway's engine. These names are its whole public API; the modules below may change.

>>> import engine
>>> scenario = engine.load("example-bank")
>>> engine.xva(scenario)["xva"]
"""

from engine.analyses.backtest.analysis import backtest
from engine.analyses.calibration.analysis import calibration
from engine.analyses.calibration.comparison import model_risk
from engine.analyses.calibration.replay import replay
from engine.analyses.capital.analysis import capital
from engine.analyses.credit.analysis import credit
from engine.analyses.exposure.analysis import exposure
from engine.analyses.ftd.analysis import ftd
from engine.analyses.history.analysis import history
from engine.analyses.portfolio.analysis import portfolio
from engine.analyses.sensitivities.analysis import sensitivities
from engine.analyses.vine.analysis import vine
from engine.analyses.what_if.analysis import what_if
from engine.analyses.xva.analysis import xva
from engine.analyses.xva.attribution import attribution
from engine.files.loading import load
from engine.files.saving import save
from engine.scenario import Fault, InputError, Scenario

__all__ = [
    "Fault",
    "InputError",
    "Scenario",
    "attribution",
    "backtest",
    "calibration",
    "capital",
    "credit",
    "exposure",
    "ftd",
    "history",
    "load",
    "model_risk",
    "portfolio",
    "replay",
    "save",
    "sensitivities",
    "vine",
    "what_if",
    "xva",
]
