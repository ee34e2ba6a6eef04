"""A scenario made ready to simulate: its market, and each netting set's cash flows."""
