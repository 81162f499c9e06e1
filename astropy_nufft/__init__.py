"""Fourier spectra of unevenly sampled data, without the sampling's aliases."""

from ._batch.survey import batch_peaks
from ._config import conf
from ._core.series import Diagnostics
from ._exceptions import (
    AccuracyWarning,
    DroppedSamplesWarning,
    SingularSamplingError,
    SizeLimitError,
)
from ._io.reader import read_light_curve
from ._periodogram import ToeplitzPeriodogram
from ._spectrum import Spectrum
from ._transform import fourier_spectrum

__version__ = "0.1.0"

__all__ = [
    "AccuracyWarning",
    "Diagnostics",
    "DroppedSamplesWarning",
    "SingularSamplingError",
    "SizeLimitError",
    "Spectrum",
    "ToeplitzPeriodogram",
    "batch_peaks",
    "conf",
    "fourier_spectrum",
    "read_light_curve",
]
