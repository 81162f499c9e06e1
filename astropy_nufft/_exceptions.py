"""The package's own warnings and errors."""

from astropy.utils.exceptions import AstropyUserWarning


class AccuracyWarning(AstropyUserWarning):
    """A result was returned, but rounding, noise or the sampling limits its worth."""


class DroppedSamplesWarning(AstropyUserWarning):
    """NaN or masked samples were left out."""


class SingularSamplingError(ValueError):
    """The samples do not determine the modes that were asked for."""


class SizeLimitError(ValueError):
    """A request exceeds ``astropy_nufft.conf.max_size``."""
