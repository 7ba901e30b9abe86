"""Coda durations from seismograms."""
