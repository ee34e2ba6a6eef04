"""The Credit curves page's views and controls."""
