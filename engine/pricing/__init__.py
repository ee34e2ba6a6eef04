"""What a set of trades is worth today, and on every simulated path and date."""
