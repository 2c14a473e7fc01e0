"""A table of a known kind, to rows of values."""
