"""Each instrument's checks, and where they leave it on any day."""
