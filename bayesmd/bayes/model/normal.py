"""The bivariate normal distribution function, for NumPy and PyTensor alike.

The likelihood of a reference is divided by it, so its *relative* error must be small everywhere.
With ``low`` and ``high`` the smaller and the larger limit, Plackett's identity gives

    Phi2 = Phi(low) Phi(high) + phi(low) * integral from 0 to `end` of 2 phi(z) / (1 + t^2) dt
    z(t) = (high (1 + t^2) - 2 low t) / (1 - t^2),      end = tan(arcsin(correlation) / 2)

Every term is positive. Far in a tail the integrand is a narrow peak, so the nodes are laid only
where it is above ``exp(-PEAK_DEPTH / 2)`` of its largest value.
"""

import math
from types import SimpleNamespace
from typing import Any

import numpy as np
from scipy import special

Array = Any  # a number, a NumPy array or a PyTensor tensor

ELEMENTWISE = ("abs", "clip", "exp", "log", "log1p", "maximum", "minimum", "sqrt")
NUMPY = SimpleNamespace(
    log_ndtr=special.log_ndtr,
    logaddexp=np.logaddexp,
    **{name: getattr(np, name) for name in ELEMENTWISE},
)

LOG_ROOT_TWO_PI = 0.5 * math.log(2 * math.pi)
PEAK_DEPTH = 28.0
TINY = 1e-300

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(16)
NODES = (_NODES + 1) / 2
NODE_WEIGHTS = _WEIGHTS / 2


def log_phi2(first: Array, second: Array, correlation: Array, ops: Any = NUMPY) -> Array:
    """The log chance that two standard normals lie below these limits. `correlation` is >= 0."""
    low = ops.minimum(first, second)
    high = ops.maximum(first, second)
    cosine = ops.sqrt(1 - correlation**2)
    end = correlation / (1 + cosine)
    # z is nearest to zero at the end, if it is still negative there. The nodes end at +-z_limit.
    nearest = ops.minimum((high - correlation * low) / cosine, 0)
    z_limit = ops.sqrt(nearest**2 + PEAK_DEPTH)
    root = z_limit + ops.sqrt(ops.maximum(z_limit**2 + low**2 - high**2, TINY))  # 0 has no gradient
    total = ops.abs(high + low)
    gap = high - low
    start = ops.minimum(ops.maximum((total - root) / (total + root), 0), end)
    stop = ops.minimum(ops.maximum((root - gap) / (root + gap), 0), end)
    t = start[..., None] + (stop - start)[..., None] * NODES
    z = (high[..., None] * (1 + t * t) - 2 * low[..., None] * t) / (1 - t * t)
    peak = NODE_WEIGHTS / (1 + t * t) * ops.exp((nearest[..., None] ** 2 - z * z) / 2)
    integral = ops.maximum((stop - start) * peak.sum(axis=-1) / math.pi, TINY)
    return ops.logaddexp(
        ops.log_ndtr(low) + ops.log_ndtr(high), ops.log(integral) - (low**2 + nearest**2) / 2
    )
