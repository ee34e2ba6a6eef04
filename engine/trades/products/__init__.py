"""The products, a file each. `engine.trades.PRODUCTS` registers them."""
