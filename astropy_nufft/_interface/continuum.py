"""The table of a light curve's continuum."""

from typing import Any

import numpy as np
from astropy.table import QTable

from .._base.typing import Array
from .._model.results.solution import Solution
from .._records.arrays import difference_unit, with_unit
from .._records.coordinate import Coordinate

_PER_DECADE = 20


def continuum_table(
    solution: Solution, frequency: Array | None, coordinate: Coordinate, data_unit: Any
) -> QTable:
    continuum, sampling = solution.continuum, solution.setting.sampling
    if frequency is not None:
        if frequency.ndim > 1:
            raise ValueError("frequency must have one dimension, to make a table.")
        frequency = np.atleast_1d(frequency)
    elif solution.fit.model.has_structure:
        frequency = (
            np.arange(1, solution.fit.structure.level().log_level.size) / solution.span
        )
    else:
        top = max(0.5 / sampling.step, 2)
        count = 2 + int(_PER_DECADE * np.log10(top))
        frequency = np.geomspace(1, top, count) / solution.span
    one_sided = 2 * solution.span * solution.scale**2
    rows = one_sided * continuum.density(np.abs(frequency) * solution.span)
    white = one_sided * continuum.white_density
    unit, per_time = difference_unit(data_unit), coordinate.frequency_unit
    density = None if unit is None else unit**2 / per_time
    columns = {"frequency": with_unit(frequency, per_time)}
    for name, row in zip(("psd", "psd_low", "psd_high"), rows):
        columns[name] = with_unit(row, density)
    meta = {
        "white_noise": with_unit(
            float(np.sqrt(white * sampling.nyquist / solution.span)), unit
        ),
        "white_psd": with_unit(float(white), density),
    }
    return QTable(columns, meta=meta)
