"""Checks on options that are a name, a count, or one value for each axis."""

import operator
from typing import Any


def choose(value: Any, name: str, allowed: Any, also: str = "") -> Any:
    if not isinstance(value, str) or value not in allowed:
        listed = ", ".join(map(repr, allowed))
        raise ValueError(f"Unknown {name} {value!r}: choose from {listed}{also}.")
    return value


def count(value: Any, name: str, least: int = 1) -> int:
    try:
        if (whole := operator.index(value)) >= least:
            return whole
    except TypeError:
        pass
    raise ValueError(f"{name} must be a whole number, {least} or more, not {value!r}.")


def per_axis(value: Any, name: str, ndim: int) -> list[Any]:
    if not isinstance(value, list | tuple) and not getattr(value, "shape", ()):
        return [value] * ndim
    if len(value) != ndim:
        raise ValueError(
            f"{name} must be one value, or one for each of the {ndim} axes, but has "
            f"{len(value)}."
        )
    return list(value)


def probability(threshold: float) -> float:
    if not 0 < threshold <= 1:
        raise ValueError(f"threshold must be a probability in (0, 1], not {threshold}.")
    return threshold
