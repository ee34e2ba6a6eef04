"""The Counterparty page's tabs, and the ways that lead to it."""
