"""Fourier spectra of unevenly sampled data, without the sampling's aliases."""

from importlib import import_module
from typing import TYPE_CHECKING

from ._base.loading import without_collections as _without_collections

with _without_collections():
    from ._base.config import conf
    from ._base.exceptions import (
        AccuracyWarning,
        DroppedSamplesWarning,
        SingularSamplingError,
        SizeLimitError,
    )
    from ._interface.periodogram import ToeplitzPeriodogram
    from ._interface.spectrum import Spectrum
    from ._interface.transform import fourier_spectrum
    from ._model.series.series import Diagnostics

__version__ = "0.2.0"

__all__ = [
    "AccuracyWarning",
    "Diagnostics",
    "DroppedSamplesWarning",
    "Lag",
    "SingularSamplingError",
    "SizeLimitError",
    "Spectrum",
    "ToeplitzPeriodogram",
    "ToeplitzPeriodogramMultiband",
    "batch_peaks",
    "batch_periods",
    "batch_search",
    "conf",
    "cross_spectrum",
    "fourier_spectrum",
    "read_light_curve",
    "time_lag",
]

if TYPE_CHECKING:
    from ._interface.cross_spectrum import cross_spectrum
    from ._interface.lag import Lag, time_lag
    from ._interface.multiband import ToeplitzPeriodogramMultiband
    from ._reading.reader import read_light_curve
    from ._survey.batch import batch_peaks, batch_periods, batch_search
else:
    # These load on first use, so that a script without them starts sooner.
    _EDGES = {
        "Lag": "._interface.lag",
        "ToeplitzPeriodogramMultiband": "._interface.multiband",
        "batch_peaks": "._survey.batch",
        "batch_periods": "._survey.batch",
        "batch_search": "._survey.batch",
        "cross_spectrum": "._interface.cross_spectrum",
        "read_light_curve": "._reading.reader",
        "time_lag": "._interface.lag",
    }

    def __getattr__(name: str) -> object:
        if name not in _EDGES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(import_module(_EDGES[name], __name__), name)

    def __dir__() -> list[str]:
        return [*__all__, *(name for name in globals() if name.startswith("_"))]
