"""The Bayesian scale: calibrating it, storing it and applying it."""
