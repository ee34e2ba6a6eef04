"""The Book and market page's uploads and editors."""
