"""The Calibration page's tabs and controls."""
