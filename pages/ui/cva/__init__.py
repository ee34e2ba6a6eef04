"""The CVA page's tabs and controls."""
