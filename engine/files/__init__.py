"""Users' files to scenarios and back. No other package parses."""
