"""The package's own warnings and errors."""

import warnings

from astropy.utils.exceptions import AstropyUserWarning


class AccuracyWarning(AstropyUserWarning):
    """A result was returned, but rounding, noise or the sampling limits its worth."""


class DroppedSamplesWarning(AstropyUserWarning):
    """NaN or masked samples were left out."""


class SingularSamplingError(ValueError):
    """The samples do not determine the modes that were asked for."""


class SizeLimitError(ValueError):
    """A request exceeds ``astropy_nufft.conf.max_size``."""


def pass_on(doubt: str) -> None:
    """Give a fit's doubt, if it has one, to the caller of a public function."""
    if doubt:
        warnings.warn(doubt, AccuracyWarning, stacklevel=3)
