"""The options of a fit, checked and stripped of units."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._base.typing import Array
from .._model.series.options import PRIORS, Options
from .._model.series.taper import taper_function
from .._records.arrays import difference_unit, in_unit, numbers, with_unit
from .._records.choices import choose, count, per_axis
from .._records.coordinate import Coordinate, stack
from .._solvers.choice import SOLVERS
from .data import Data


def _tapers(taper: Any, ndim: int) -> list[Any]:
    # ("tukey", 0.5) is one window; ("hann", None) is one for each of two axes.
    is_one = isinstance(taper, tuple) and not all(
        part is None or callable(part) or isinstance(part, str | tuple)
        for part in taper
    )
    if is_one or (ndim == 1 and isinstance(taper, tuple)):
        tapers = [taper] * ndim
    else:
        tapers = per_axis(taper, "taper", ndim)
    for one in tapers:
        if not (one is None or callable(one) or isinstance(one, str | tuple)):
            raise ValueError(
                f"taper must be a window's name, or a function, not {one!r}."
            )
        taper_function(one)
    return tapers


@dataclass(frozen=True)
class _PriorFunction:
    """The caller's ``p(frequency)``, from and to plain arrays."""

    function: Callable[[Any], Any]
    coordinates: tuple[Coordinate, ...]
    unit: Any

    def __call__(self, axes: list[Array]) -> Array:
        mesh = np.meshgrid(*axes, indexing="ij")
        frequency = [
            with_unit(f, c.frequency_unit) for f, c in zip(mesh, self.coordinates)
        ]
        result = self.function(frequency[0] if len(axes) == 1 else tuple(frequency))
        variance = np.array(getattr(result, "value", result), dtype=float)
        if getattr(result, "unit", None) is not None:
            square = None if self.unit is None else difference_unit(self.unit) ** 2
            variance *= in_unit(
                numbers(1 * result.unit, "prior"), square, "prior", "y**2"
            )
        if variance.shape not in ((), mesh[0].shape) or not (variance >= 0).all():
            raise ValueError(
                "prior must return one variance for each frequency, and none negative "
                "or NaN. Note that it is given zero and negative frequencies too."
            )
        return np.broadcast_to(variance, mesh[0].shape)


def prepare_options(
    data: Data,
    *,
    taper: Any,
    prior: Any,
    solver: Any,
    centre: bool = False,
    **given: Any,
) -> Options:
    """``given`` holds any of n_modes, bandwidth, width, period and origin."""
    coordinates, ndim = data.coordinates, len(data.coordinates)

    def convert(
        name: str, how: Callable[[Coordinate, Any, str], Any]
    ) -> tuple[Any, ...]:
        values = per_axis(given.get(name), name, ndim)
        return tuple(
            None if v is None else how(c, v, name) for c, v in zip(coordinates, values)
        )

    n_modes = convert("n_modes", lambda _, value, name: count(value, name))
    bandwidth = convert("bandwidth", Coordinate.frequency)
    width, period = (convert(name, Coordinate.length) for name in ("width", "period"))
    for names, first, second in (
        ("n_modes and bandwidth", n_modes, bandwidth),
        ("width and period", width, period),
    ):
        if any(a and b for a, b in zip(first, second)):
            raise ValueError(
                f"{names} conflict, as each sets the other. Give only one."
            )
    origins = convert("origin", Coordinate.known_positions)
    if any(part is not None and np.ndim(part[0]) for part in origins):
        raise ValueError("origin must be one position on each axis.")
    origin = stack([o or axis.first for o, axis in zip(origins, data.samples.axes)])
    choose(solver, "solver", ("auto", *SOLVERS))
    if callable(prior):
        prior = _PriorFunction(prior, coordinates, data.unit)
    else:
        choose(prior, "prior", PRIORS, ", or give a function of frequency")
    if prior == "adaptive" and solver not in ("auto", "cg"):
        raise ValueError(
            f"solver={solver!r} conflicts with prior='adaptive'. Use solver='auto'."
        )
    tapers = tuple(_tapers(taper, ndim))
    return Options(
        n_modes, bandwidth, width, period, tapers, origin, prior, solver, centre
    )
