"""The jumps of a fit, as its table reports them."""

from typing import Any

from .._base.typing import Array
from .._model.results.solution import Solution
from .._records.arrays import difference_unit, with_unit
from .star import Star


def jump_offsets(solution: Solution) -> Array:
    """The jumps' times, from the middle of the span."""
    return solution.setting.sampling.jump_times * solution.setting.units.span


def jump_meta(star: Star, solution: Solution) -> dict[str, Any]:
    setting, unit = solution.setting, difference_unit(star.unit)
    bands = setting.band[list(setting.sampling.jumps)]
    sizes = solution.coefficients(setting.sampling.jump_rows) * setting.scales[bands]
    jumps = [
        {
            "time": star.time(offset),
            "size": with_unit(float(size), unit),
            "error": with_unit(float(error), unit),
        }
        | ({"band": star.bands[band]} if star.bands else {})
        for offset, band, size, error in zip(jump_offsets(solution), bands, *sizes)
    ]
    return {"n_jumps": len(jumps)} | ({"jumps": jumps} if jumps else {})
