"""Great Expectations decides: which sheets are taken, which readings are valid, which runs are acceptable."""
