"""The Wrong-way formulas page's two closed forms."""
