"""What the server holds for each visitor: the open scenario, its address and its turn."""
