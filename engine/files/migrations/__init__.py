"""Scenarios that earlier versions saved, opened with the values that they had."""
