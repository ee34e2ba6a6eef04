"""A book from day to day: its recorded runs, its breaches, and what moved its figures."""
