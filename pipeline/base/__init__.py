"""What every package shares: errors, ids and numbers as text, periods, encodings, files and threads."""
