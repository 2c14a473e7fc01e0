"""What needs doing on a day. The alerts and the overview page are both drawn from it."""
