"""The Economic capital page's views."""
