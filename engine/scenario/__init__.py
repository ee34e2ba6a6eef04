"""Frozen, validated inputs."""

from engine.scenario.faults import Fault, InputError
from engine.scenario.scenario import Scenario

__all__ = ["Fault", "InputError", "Scenario"]
