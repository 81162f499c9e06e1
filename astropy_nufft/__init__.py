"""Fourier spectra of unevenly sampled data, without the sampling's aliases."""

from importlib import import_module
from typing import TYPE_CHECKING

from ._config import conf
from ._core.series import Diagnostics
from ._exceptions import (
    AccuracyWarning,
    DroppedSamplesWarning,
    SingularSamplingError,
    SizeLimitError,
)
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

if TYPE_CHECKING:
    from ._batch.survey import batch_peaks
    from ._io.reader import read_light_curve
else:
    # These load on first use, so that a script without them starts sooner.
    _EDGES = {"batch_peaks": "._batch.survey", "read_light_curve": "._io.reader"}

    def __getattr__(name: str) -> object:
        if name not in _EDGES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(import_module(_EDGES[name], __name__), name)

    def __dir__() -> list[str]:
        return [*__all__, *(name for name in globals() if name.startswith("_"))]
