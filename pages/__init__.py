"""The dashboard's pages. They hold no finance."""
