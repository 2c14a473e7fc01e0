"""What lies ahead: headroom, deadlines, calibrations that fall due, and the next test's plan."""
