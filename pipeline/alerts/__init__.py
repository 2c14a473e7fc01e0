"""What needs a person's attention, and getting it to them."""
