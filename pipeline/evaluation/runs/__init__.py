"""One roof run or stack run, from its rows to its pounds per hour and its findings."""
