"""Finds each event's seismograms and runs a measurement over them."""
