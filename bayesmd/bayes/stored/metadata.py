"""What ``scale.nc`` holds about a Bayesian calibration, apart from its arrays."""

from bayesmd.bayes.model.basis import Basis
from bayesmd.bayes.model.preset import Preset
from bayesmd.bayes.model.reference_coverage import ReferenceCoverage
from bayesmd.bayes.predictive.magnitude import ExtrapolationSettings
from bayesmd.bayes.predictive.soundness import Checks
from bayesmd.bayes.sampler.diagnostics import Diagnostics
from bayesmd.bayes.stored.version1.unshrinking import Regression
from bayesmd.core.definitions import Definition
from bayesmd.scale.estimate import Ranges


class ScaleMetadata(Definition):
    """Its fields are stored by name, so a new one needs a default or a step in `upgrade`."""

    name: str
    preset: Preset
    basis: Basis
    rule: str
    level_unit: str
    reference_type: str
    reference_sd: float  # of a good reference magnitude, which the intervals include
    ranges: Ranges
    digest: str
    n_readings: int
    seed: int
    diagnostics: Diagnostics
    formula_departure: float = 0.0  # the RMS of the closest linear formula from the model
    coverage: ReferenceCoverage | None = None
    extension: ExtrapolationSettings = ExtrapolationSettings()
    # These four came with format version 3.
    checks: Checks | None = None
    missing_weight: float = 1.0  # how far having no reference counted as evidence
    ceiling_s: tuple[float, float] | None = None  # durations in this range are lower bounds
    borrowed_from: str = ""  # the scale that gave the level and the slope, if no reference did
    predates_version4: bool = False  # it was calibrated in an earlier format
    version1: Regression | None = None  # only in a scale that was calibrated in format version 1
