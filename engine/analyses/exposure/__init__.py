"""Exposure through time: netting, collateral, and the measures EE, PFE, EPE and EEPE."""
