"""Users' files to scenarios and back. No other package parses.

`loading`, `uploads` and `saving` are the ways in and out. A file passes through `sheets`, then
`layouts` or `importers` if it has a format of its own, then `tables`, and last `assembly`.
"""
