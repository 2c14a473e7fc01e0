"""One cell or header at a time: numbers, dates, zones, units, a lab's notation, and the marks beside a value."""
