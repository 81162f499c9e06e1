"""A spectrum, or its image, as a FITS array with linear world coordinates."""

import math
from typing import Any

import astropy.units as u
import numpy as np
from astropy.io import fits

from .._records.choices import choose
from .._records.coordinate import Coordinate
from .._records.spectrum import SpectrumRecord
from .._records.units import ascii_unit, fits_unit

_KINDS = ("image", "amplitude", "phase", "psd", "real", "imag")
_MJD_ZERO = 2400000.5


def _set_exactly(header: fits.Header, key: str, value: float) -> None:
    """Astropy cuts a number to 20 characters, which FITS does not require."""
    header.append(fits.Card.fromstring(f"{key:8}= {repr(float(value)).upper():>20}"))


def _add_axis(
    header: fits.Header,
    number: int,
    name: str,
    reference: tuple[int, float],
    step: float,
    unit: Any = None,
    kind: str = "LINEAR",
) -> None:
    """``reference`` is an array index, and the world coordinate there."""
    header[f"CTYPE{number}"] = kind
    header[f"CNAME{number}"] = name
    scale = 1.0
    if unit is not None:
        parts = unit.decompose()
        unscaled = u.CompositeUnit(1, parts.bases, parts.powers)
        written = unscaled if fits_unit(unit) is None else unit
        if (text := fits_unit(written)) is not None:
            header[f"CUNIT{number}"], scale = text, unit.to(written)
        else:
            header[f"CNAME{number}"] = f"{name} in {ascii_unit(unit)}"
    header[f"CRPIX{number}"] = reference[0] + 1.0
    _set_exactly(header, f"CRVAL{number}", reference[1] * scale)
    _set_exactly(header, f"CDELT{number}", step * scale)


def _add_epoch(header: fits.Header, epoch: Any) -> None:
    day = math.floor(epoch.mjd)
    header["TIMESYS"] = epoch.scale.upper()
    header["TIMEUNIT"] = "s"
    # Without the same date as text, readers warn that they have had to supply it.
    header["DATEREF"] = epoch.isot
    header["MJDREFI"] = day
    _set_exactly(header, "MJDREFF", max(epoch.jd1 - _MJD_ZERO - day + epoch.jd2, 0))


def _add_position(
    header: fits.Header,
    number: int,
    name: str,
    coordinate: Coordinate,
    origin: tuple[float, float],
    step: float,
) -> None:
    if coordinate.epoch is None:
        _add_axis(header, number, name, (0, sum(origin)), step, coordinate.unit)
    elif "TIMESYS" in header:
        # A header has room for one reference time.
        start = coordinate.restore(*origin)
        name = f"{name} since {start.isot} {start.scale.upper()}"
        _add_axis(header, number, name, (0, 0.0), step, coordinate.unit)
    else:
        # Astropy's WCS takes a time axis to be in seconds, whatever its unit.
        seconds = coordinate.unit.to(u.s, step)
        _add_axis(header, number, name, (0, 0.0), seconds, u.s, "TIME")
        _add_epoch(header, coordinate.restore(*origin))


def _values(spectrum: SpectrumRecord, kind: str, shape: Any) -> Any:
    if kind == "image":
        return spectrum.image(shape)
    if shape is not None:
        raise ValueError(f"shape applies to kind='image' only, not to {kind!r}.")
    return getattr(
        spectrum.coefficients if kind in ("real", "imag") else spectrum, kind
    )


def to_hdu(spectrum: SpectrumRecord, kind: str, shape: Any) -> fits.PrimaryHDU:
    values = _values(spectrum, choose(kind, "kind", _KINDS), shape)
    data = np.array(values)
    leading = ["SIGNAL"] if spectrum.is_batch else []
    if np.iscomplexobj(data):
        data, leading = np.stack([data.real, data.imag]), ["COMPLEX", *leading]
    hdu = fits.PrimaryHDU(data)
    header, grid = hdu.header, spectrum.series.grid
    header["BTYPE"] = kind
    if (unit := getattr(values, "unit", None)) is not None and str(unit):
        header["BUNIT"] = fits_unit(unit) or ascii_unit(unit)
    header["WCSAXES"] = data.ndim

    ndim = len(grid.shape)
    # FITS counts axes from the one that varies fastest, which is NumPy's last.
    for number, i in enumerate(reversed(range(ndim)), 1):
        coordinate, suffix = spectrum.coordinates[i], f"_{i}" if ndim > 1 else ""
        if kind == "image":
            origin = grid.origin.high[i, 0], grid.origin.low[i, 0]
            step = grid.width[i] / data.shape[-number]
            _add_position(header, number, f"x{suffix}", coordinate, origin, step)
        else:
            zero, step = (grid.centre[i], 0.0), 1 / grid.width[i]
            name = f"frequency{suffix}"
            _add_axis(header, number, name, zero, step, coordinate.frequency_unit)
    for number, name in enumerate(reversed(leading), ndim + 1):
        # By convention a COMPLEX axis is 1 at the real part and 2 at the imaginary.
        first = (0, float(name == "COMPLEX"))
        _add_axis(header, number, name.lower(), first, 1.0, kind=name)
    return hdu
