"""The simulated light curve of ``--example``."""

import astropy.units as u
import numpy as np
from astropy.table import QTable

#: Cycles a day, and amplitudes in mmag, like those of a delta Scuti star. The first
#: mode's one-day aliases are higher than any of the others.
_MODES = {7.31: 30.0, 9.47: 14.0, 11.86: 8.0, 5.68: 5.0}
_NIGHTS, _SEASON, _EACH_NIGHT, _HOURS, _NOISE = 40, 90, 10, 6, 3.0

NAME = "Simulated pulsator"
DESCRIPTION = (
    f"These data are simulated: a pulsating star seen from one site on {_NIGHTS} "
    f"nights, with modes at {', '.join(map(str, _MODES))} cycles a day and amplitudes "
    f"of {', '.join(f'{a:g}' for a in _MODES.values())} mmag."
)


def light_curve() -> QTable:
    rng = np.random.default_rng(1)
    nights = rng.choice(_SEASON, (_NIGHTS, 1), replace=False)
    t = np.sort(nights + rng.uniform(0, _HOURS / 24, (_NIGHTS, _EACH_NIGHT)), axis=None)
    y = rng.normal(0, _NOISE, t.size)
    for frequency, amplitude in _MODES.items():
        y += amplitude * np.cos(2 * np.pi * (frequency * t + rng.uniform()))
    error = np.full(t.size, _NOISE)
    return QTable({"time": t * u.day, "mag": y * u.mmag, "error": error * u.mmag})
