"""What every computation shares: kernels, threads, random streams and the stage cache."""
