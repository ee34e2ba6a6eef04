"""Analyses: pure functions from a scenario to named tables."""
