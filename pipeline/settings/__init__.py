"""plant.toml: its model, and reading it."""
