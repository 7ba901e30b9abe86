"""Opens a scale."""

from bayesmd.bayes.loading import open_scale
from bayesmd.scale.base import Scale, ScaleInput
from bayesmd.tables.option_docs import documented


@documented
def load_scale(scale: ScaleInput) -> Scale:
    """Open a scale.

    Returns:
        The `Scale`.

    Raises:
        InputError: The name is not known, or the file is missing, damaged or from a later release.

    Examples:
        >>> import bayesmd
        >>> bayesmd.load_scale("lee-1972").magnitude(duration_s=100, epicentral_km=20).round(1)
        np.float64(3.2)
    """
    return open_scale(scale)
