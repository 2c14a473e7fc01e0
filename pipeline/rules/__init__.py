"""The legal side as data and pure functions: limits, thresholds, findings and the calibration schedule."""
