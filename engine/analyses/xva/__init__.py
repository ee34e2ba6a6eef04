"""Valuation adjustments: CVA and DVA, under wrong-way risk and allocated to trades."""
