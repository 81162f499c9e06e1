"""How many cores this process may use."""

import os
from functools import cache

from .config import conf

#: The first of these that holds a count sets the default.
_VARIABLES = "NUMBA_NUM_THREADS", "OMP_NUM_THREADS"


def cores_to_use() -> int:
    """``conf.threads``, or else what the environment asks for and the system allows."""
    if conf.threads > 0:
        return int(conf.threads)
    for name in _VARIABLES:
        # OpenMP takes a list, with a count for each level of nesting.
        text = os.environ.get(name, "").partition(",")[0].strip()
        if text.isdecimal() and int(text) > 0:
            return min(int(text), available_cores())
    return available_cores()


@cache
def available_cores() -> int:
    """The cores of the affinity mask, within the CPU quota of a container."""
    import loky

    return int(loky.cpu_count())
