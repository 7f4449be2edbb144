"""Measurements, which report and do not judge: `make bench` and `make coverage`."""
