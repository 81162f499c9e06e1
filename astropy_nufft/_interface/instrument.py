"""What a fit puts down to the instrument, as its table reports it."""

from typing import Any

import numpy as np

from .._base.typing import Array
from .._model.results.solution import Solution
from .._records.arrays import difference_unit, with_unit
from .star import Star


def jump_offsets(solution: Solution) -> Array:
    """The jumps' times, from the middle of the span."""
    return solution.setting.sampling.jump_times * solution.setting.units.span


def _sizes(star: Star, values: Array) -> list[dict[str, Any]]:
    """Each term's size and error with their unit, from a row of each."""
    unit = difference_unit(star.unit)
    return [
        {"size": with_unit(float(size), unit), "error": with_unit(float(error), unit)}
        for size, error in values.T
    ]


def _jumps(star: Star, solution: Solution) -> list[dict[str, Any]]:
    setting, sampling = solution.setting, solution.setting.sampling
    bands = setting.band[list(sampling.jumps)]
    sizes = _sizes(
        star, solution.coefficients(sampling.jump_rows) * setting.scales[bands]
    )
    gains = np.broadcast_to(setting.sample_gains, setting.y.shape)
    gains = gains[list(sampling.jumps)] / gains[sampling.before_jumps]
    return [
        {"time": star.time(offset), **size, "gain": float(gain)}
        | ({"band": star.bands[band]} if star.bands else {})
        for offset, band, size, gain in zip(jump_offsets(solution), bands, sizes, gains)
    ]


def _ramps(star: Star, solution: Solution) -> list[dict[str, Any]]:
    sampling, span, unit = (
        solution.setting.sampling,
        solution.span,
        star.coordinate.unit,
    )
    sizes = _sizes(star, solution.coefficients(sampling.ramp_rows))
    return [
        {"time": star.time(sampling.times[edge] * span), **size}
        | {"time_scale": with_unit(float(scale * span), unit)}
        for (edge, scale), size in zip(sampling.ramps, sizes)
    ]


def instrument_meta(star: Star, solution: Solution) -> dict[str, Any]:
    """The number of jumps, and any jumps, ramps and nightly pattern."""
    jumps, ramps = _jumps(star, solution), _ramps(star, solution)
    meta: dict[str, Any] = {"n_jumps": len(jumps)}
    meta |= {key: one for key, one in (("jumps", jumps), ("ramps", ramps)) if one}
    if size := solution.fit.model.pattern_size() * solution.scale:
        meta["nightly_rms"] = with_unit(size, difference_unit(star.unit))
    return meta
