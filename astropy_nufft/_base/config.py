"""Run-time settings."""

from astropy.config import ConfigItem, ConfigNamespace

from .exceptions import SizeLimitError


class _Conf(ConfigNamespace):
    """Settings of `astropy_nufft`. Assign to them, or use ``conf.set_temp``."""

    max_size = ConfigItem(
        100_000_000,
        "The most samples, modes or frequencies that one call may ask for.",
        module="astropy_nufft",
    )
    threads = ConfigItem(
        0,
        "Threads for large problems. 0 means one for each available core, or fewer if "
        "NUMBA_NUM_THREADS or OMP_NUM_THREADS says so.",
        module="astropy_nufft",
    )
    progress = ConfigItem(
        True,
        "Whether a terminal is told of compilation, and of long searches.",
        module="astropy_nufft",
    )


conf = _Conf()


def check_size(count: float, what: str, remedy: str) -> None:
    """Refuse a request for ``count`` elements before anything is allocated."""
    limit = conf.max_size
    if count > limit:
        raise SizeLimitError(
            f"{count:.3g} {what} exceed the size limit of {limit:.3g}. {remedy}, or "
            "raise astropy_nufft.conf.max_size if the memory is there."
        )
