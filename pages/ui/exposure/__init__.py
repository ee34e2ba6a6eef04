"""The Exposure page's tabs and controls."""
