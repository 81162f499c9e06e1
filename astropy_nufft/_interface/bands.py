"""Band labels, and the wavelengths that usual ones stand for."""

import re

import numpy as np

from .._base.typing import Array

#: Rough effective wavelengths in nanometres. Only their ratios matter, to about 10%.
_WAVELENGTHS = {
    name: wavelength
    for names, wavelengths in (
        ("u g r i z y", (355, 480, 620, 750, 870, 970)),
        ("U B V R I Rc Ic", (365, 440, 550, 650, 800, 650, 800)),
        ("J H K Ks W1 W2", (1240, 1660, 2160, 2160, 3400, 4600)),
        ("G BP RP c o", (620, 510, 780, 530, 680)),
    )
    for name, wavelength in zip(names.split(), wavelengths)
}
#: As in zg, ztfg, sdss_g, lsst-r and ps1.i.
_SURVEY = re.compile(r"^(z(?=[gri]$)|(ztf|sdss|lsst|des|ps1|gaia)[-_.:/]*)", re.I)


def _wavelength(label: str) -> float:
    name = _SURVEY.sub("", label.strip()).rstrip("'")
    spellings = name, name.lower(), name.upper(), name.capitalize()
    return next((_WAVELENGTHS[s] for s in spellings if s in _WAVELENGTHS), np.nan)


def colours(labels: list[str]) -> Array:
    """The logarithms of the wavelengths less their mean, or zeros if any is unknown.

    Bands named a, b and c are just labels, and are not taken for filters.
    """
    logs = np.log([_wavelength(label) for label in labels])
    return logs - logs.mean() if np.isfinite(logs).all() else np.zeros(logs.size)
