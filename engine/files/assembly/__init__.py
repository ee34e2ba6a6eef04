"""From all the tables to a scenario: its date, its names, and the trades that are left out."""
