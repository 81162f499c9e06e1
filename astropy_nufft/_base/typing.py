"""Type aliases."""

from typing import Any

from numpy.typing import NDArray

Array = NDArray[Any]
Shape = tuple[int, ...]

#: Added to a divisor that may be zero. Its square is still a normal number.
TINY = 1e-150
