"""Today's market: dates, conventions, discount curves and credit curves."""
