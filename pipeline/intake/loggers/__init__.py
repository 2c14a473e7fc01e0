"""A table of readings, to frames of instants and values."""
