"""Validation of error bars, values and Jacobians on random problems: `make coverage`."""
