"""EPA's equations as pure functions: no I/O, no clock, and the unit at the end of every name."""
