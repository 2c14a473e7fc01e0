"""Everything that appends to the log on a person's behalf: taking files, correcting, waiving and closing."""
