"""From the facts in the log to runs, months and determinations. Nothing here writes."""
