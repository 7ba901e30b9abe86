"""Defaults that both the public functions and the code below them need.

The help of the commands shows them, so this file imports nothing.
"""

DEFAULT_LEVEL = 0.9
DEFAULT_SEED = 0
DEFAULT_PRESET = "hierarchical"
DEFAULT_POPULATION = "calibration"
DEFAULT_B_VALUE = 1.0
