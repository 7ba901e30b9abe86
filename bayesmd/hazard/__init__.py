"""Conversions between magnitudes, and b-values."""
