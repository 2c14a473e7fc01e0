"""What can be in the log: the event itself, and a typed payload for each kind."""
