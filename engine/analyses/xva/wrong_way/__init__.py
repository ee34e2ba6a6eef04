"""Default that depends on exposure: on simulated paths, and in closed form."""
