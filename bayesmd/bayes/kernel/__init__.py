"""The log posterior of `model.pymc_definition` and its gradient, compiled once for all data sets.

PyMC would compile its graph anew for every calibration, which takes far longer than sampling.

The gradient is reverse-mode differentiation, written by hand. A *primitive* is a function that
returns its ``value`` and, as ``d_x``, the derivative of that value by each argument ``x``. The
other functions call the primitives in a forward pass, and apply the chain rule in a backward pass.
There, ``d_x`` is the derivative of the whole log posterior by ``x``.
"""
