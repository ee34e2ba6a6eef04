"""The Vine CVA page's views and controls."""
