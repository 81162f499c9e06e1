"""What the public functions take and give."""

import os
from collections.abc import Callable, Sequence
from typing import Any, Literal, TypeAlias, TypeVar

from astropy.time import Time, TimeDelta
from astropy.units import Quantity
from numpy.typing import ArrayLike, NDArray

_T = TypeVar("_T")

#: One number, such as a frequency or a width. It has a unit if the data have one.
Number: TypeAlias = float | Quantity
#: Values, errors or frequencies, of any kind that holds numbers.
Values: TypeAlias = ArrayLike | Quantity
#: Times or other positions on one axis.
Times: TypeAlias = Values | Time | TimeDelta
#: A result, which has a unit if any input had one.
Numbers: TypeAlias = NDArray[Any] | Quantity

#: One for all axes, or one for each.
PerAxis: TypeAlias = _T | Sequence[_T]
#: Positions of shape (N,) or (N, d), or one array for each axis.
Positions: TypeAlias = Times | tuple[Times, ...]

#: A window of `scipy.signal.get_window`, or a function on [0, 1].
Taper: TypeAlias = str | tuple[Any, ...] | Callable[[NDArray[Any]], ArrayLike]
#: A name, or a function from frequencies to the variances expected there.
Prior: TypeAlias = Literal["auto", "adaptive", "none", "flat"] | Callable[..., Values]
Solver: TypeAlias = Literal["auto", "levinson", "cg", "barycentric"]
Normalization: TypeAlias = Literal["standard", "model", "log", "psd"]
FilePath: TypeAlias = str | os.PathLike[str]
