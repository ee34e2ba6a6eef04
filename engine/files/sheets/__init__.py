"""From the bytes of a file to a grid of cells, and from one cell to its value."""
