"""Type aliases."""

from typing import Any

from numpy.typing import NDArray

Array = NDArray[Any]
Shape = tuple[int, ...]

#: Added to a divisor that may be zero. Its square is still a normal number.
TINY = 1e-150
#: Numbers that differ by less than this share of their size differ only by rounding.
ROUNDING = 1e-9
