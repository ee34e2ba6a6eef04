"""One counterparty: where it stands, the trades behind its PFE, and what would cure a breach."""
