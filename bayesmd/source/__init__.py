"""Reference magnitudes from seismograms: Mw and ML."""
