"""Other systems' files, ORE's and FpML's, rewritten as a scenario's ordinary files."""
