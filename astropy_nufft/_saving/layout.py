"""A spectrum as a table of doubles with a JSON description, and back."""

import json
import math
import zlib
from dataclasses import dataclass, fields
from typing import Any

import numpy as np
from astropy.table import Column, Table
from astropy.time import Time

from .._base.typing import Array
from .._kernels.phase import TwoDouble
from .._model.series.grid import Grid
from .._model.series.series import Diagnostics, Series
from .._records.coordinate import Coordinate
from .._records.spectrum import SpectrumRecord
from .._records.units import decode_unit, encode_unit

#: Raise this with any change that would make an earlier reader wrong.
VERSION = 1
VERSION_KEY = "NUFFTVER"
DESCRIPTION_KEY = "SPECTRUM"


@dataclass(frozen=True, eq=False)
class _SavedErrors:
    """Uncertainties from a file, which are kept if the spectrum is written again."""

    values: Array

    def __call__(self) -> Array:
        return self.values


def _checksum(table: Table) -> int:
    """Shows up a file that ends within its last number, and still parses."""
    total = 0
    for column in table.itercols():
        values = np.asarray(column, dtype=float)
        # Text keeps neither the sign nor the payload of a NaN.
        values = np.where(np.isnan(values), np.nan, values)
        total = zlib.crc32(values.astype("<f8").tobytes(), total)
    return total


def _columns(spectrum: SpectrumRecord) -> Table:
    series, table = spectrum.series, Table()
    grid = series.grid

    def add(name: str, values: Any) -> None:
        table[name] = Column(np.asarray(values), unit=getattr(values, "unit", None))

    def add_signals(name: str, values: Any) -> None:
        rows = values.reshape(-1, grid.size)
        add(name, rows.T if spectrum.is_batch else rows[0])

    for name, values in spectrum.frequency_columns().items():
        add(name, values)
    add_signals("real", spectrum.coefficients.real)
    add_signals("imag", spectrum.coefficients.imag)
    for name in ("amplitude", "phase", "psd"):
        add_signals(name, getattr(spectrum, name))
    if spectrum.has_used_uncertainty or isinstance(series.errors, _SavedErrors):
        add_signals("uncertainty", spectrum.uncertainty)
    if series.unfitted is not None:
        add_signals("unfitted", series.unfitted)
    for i, taper in enumerate(np.meshgrid(*series.taper or [], indexing="ij")):
        add(f"taper_{i}", taper.ravel())
    return table


def _describe_axis(grid: Grid, i: int, coordinate: Coordinate) -> dict[str, Any]:
    epoch = coordinate.epoch
    if epoch is not None:
        jd = [float(epoch.jd1), float(epoch.jd2)]
        epoch = {"jd": jd, "scale": epoch.scale, "format": epoch.format}
    return {
        "modes": int(grid.shape[i]),
        "stride": int(grid.stride[i]),
        "width": float(grid.width[i]),
        "origin": [float(part[i, 0]) for part in grid.origin],
        "epoch": epoch,
        "unit": encode_unit(coordinate.unit),
    }


def _plain(value: Any) -> Any:
    """A value for strict JSON, which has no infinity or NaN."""
    value = value.item() if isinstance(value, np.generic) else value
    is_special = isinstance(value, float) and not math.isfinite(value)
    return str(value) if is_special else value


def to_table(spectrum: SpectrumRecord) -> Table:
    """One row for each mode, in C order."""
    series, table = spectrum.series, _columns(spectrum)
    axes = enumerate(spectrum.coordinates)
    description = {
        "axes": [_describe_axis(series.grid, i, axis) for i, axis in axes],
        "unit": encode_unit(spectrum.data_unit),
        "is_real": bool(series.is_real),
        "is_batch": bool(spectrum.is_batch),
        "diagnostics": {k: _plain(v) for k, v in vars(series.diagnostics).items()},
        "crc32": _checksum(table),
    }
    text = json.dumps(description, separators=(",", ":"))
    # These have meanings of their own where FITS or YAML breaks a long string.
    for char in "'&":
        text = text.replace(char, f"\\u{ord(char):04x}")
    table.meta[VERSION_KEY] = VERSION
    table.meta["ONESIDED"] = bool(series.is_real)
    table.meta[DESCRIPTION_KEY] = text
    return table


def _coordinate(axis: dict[str, Any]) -> Coordinate:
    epoch = None
    if saved := axis["epoch"]:
        epoch = Time(*saved["jd"], format="jd", scale=saved["scale"])
        # A format of another package, such as lightkurve's btjd, may not be loaded.
        epoch.format = saved["format"] if saved["format"] in Time.FORMATS else "jd"
    return Coordinate(decode_unit(axis["unit"]), epoch)


def _diagnostics(saved: dict[str, Any]) -> Diagnostics:
    values: dict[str, Any] = {
        field.name: float(saved[field.name])
        if field.type is float
        else saved[field.name]
        for field in fields(Diagnostics)
        if field.name in saved
    }
    return Diagnostics(**values)


def from_table(table: Table) -> SpectrumRecord:
    """The inverse of `to_table`, for a table that is known to be of this version."""
    description = json.loads(table.meta[DESCRIPTION_KEY])
    axes = description["axes"]
    shape = tuple(axis["modes"] for axis in axes)
    if len(table) != math.prod(shape):
        raise ValueError(f"it has {len(table)} rows of {math.prod(shape)}")
    if _checksum(table) != description["crc32"]:
        raise ValueError("its numbers do not match their checksum")

    def column(name: str) -> Array:
        rows = np.asarray(table[name], dtype=float).reshape(len(table), -1)
        return np.array(rows.T, order="C").reshape(-1, *shape)

    # Adding 1j times the imaginary part would lose the signs of zeros.
    coefficients = column("real").astype(complex)
    coefficients.imag = column("imag")
    names, taper = table.colnames, None
    if "taper_0" in names:
        taper = [
            np.moveaxis(column(f"taper_{i}")[0], i, 0).reshape(modes, -1)[:, 0].copy()
            for i, modes in enumerate(shape)
        ]
    high, low = np.array([axis["origin"] for axis in axes]).T[..., None].copy()
    width = np.array([axis["width"] for axis in axes])
    stride = tuple(axis["stride"] for axis in axes)
    series = Series(
        Grid(shape, width, TwoDouble(high, low), stride),
        coefficients,
        description["is_real"],
        _diagnostics(description["diagnostics"]),
        taper,
        column("unfitted") if "unfitted" in names else None,
        _SavedErrors(column("uncertainty")) if "uncertainty" in names else None,
    )
    coordinates = tuple(_coordinate(axis) for axis in axes)
    unit = decode_unit(description["unit"])
    return SpectrumRecord(series, coordinates, unit, description["is_batch"])
