"""Spectra in FITS and ECSV files."""

import io
import os
import warnings
from pathlib import Path

import astropy.units as u
import numpy as np
from astropy.io import fits
from astropy.table import Table
from astropy.utils.exceptions import AstropyWarning

from .._records.spectrum import SpectrumRecord
from .._records.units import ascii_unit, fits_unit
from . import layout
from .atomic import atomic_path, local_path

_SUFFIXES = {".fits": "fits", ".fit": "fits", ".fts": "fits", ".ecsv": "ecsv"}
_COMPRESSED = (".gz", ".bz2", ".xz", ".zip")
_FIRST_BYTES = {"fits": b"SIMPLE  =", "ecsv": b"# %ECSV"}
_FITS_BLOCK = 2880


def _format(format: str) -> str:
    name = str(format).lower().removeprefix("ascii.")
    if name not in _FIRST_BYTES:
        raise ValueError(f"format must be 'fits' or 'ecsv', not {format!r}.")
    return name


def _write_fits(table: Table, path: Path) -> None:
    # Astropy would drop a unit that FITS cannot spell, with a warning.
    units = [column.unit for column in table.itercols()]
    for column in table.itercols():
        column.unit = None
    hdu = fits.table_to_hdu(table)
    hdu.name = "SPECTRUM"
    for i, unit in enumerate(units):
        if unit is None or unit == u.one:
            continue
        if text := fits_unit(unit):
            hdu.columns[i].unit = text
        else:
            hdu.header[f"TCOMM{i + 1}"] = f"in {ascii_unit(unit)}"
    hdu.header["LONGSTRN"] = "OGIP 1.0", "long strings go on in CONTINUE cards"
    fits.HDUList([fits.PrimaryHDU(), hdu]).writeto(path)


def _write_ecsv(table: Table, path: Path) -> None:
    # NumPy's legacy printing rounds to 12 digits.
    with (
        np.printoptions(legacy=False),
        path.open("w", encoding="utf-8", newline="") as file,
    ):
        table.write(file, format="ascii.ecsv")


def write_spectrum(
    spectrum: SpectrumRecord,
    path: str | os.PathLike[str],
    format: str | None,
    overwrite: bool,
) -> None:
    suffix = local_path(path).suffix.lower()
    if suffix in _COMPRESSED:
        raise ValueError(f"Spectra are not compressed. Leave {suffix} off the name.")
    if format is None and suffix not in _SUFFIXES:
        raise ValueError(
            f"The name {os.fsdecode(path)} does not tell the format. End it with "
            ".fits or .ecsv, or give format."
        )
    format = _SUFFIXES[suffix] if format is None else _format(format)
    write = _write_fits if format == "fits" else _write_ecsv
    with atomic_path(path, overwrite) as temporary:
        write(layout.to_table(spectrum), temporary)


def _read_fits(content: bytes) -> Table:
    if len(content) % _FITS_BLOCK:
        raise ValueError("it ends within a FITS block")
    with fits.open(io.BytesIO(content)) as hdus:
        for hdu in hdus:
            if layout.VERSION_KEY in hdu.header:
                return Table.read(hdu, mask_invalid=False)
        if len(hdus) == 1 and hdus[0].data is None:
            raise ValueError("it holds nothing but a header")
    return Table()


def _read_ecsv(content: bytes) -> Table:
    return Table.read(content.decode().splitlines(), format="ascii.ecsv")


def _damaged(file: Path, failure: Exception) -> ValueError:
    cause = str(failure).strip().partition("\n")[0]
    cause = f"{cause} is missing" if isinstance(failure, KeyError) else cause
    return ValueError(f"{file} is truncated or damaged ({cause}). Write it again.")


def read_spectrum(path: str | os.PathLike[str], format: str | None) -> SpectrumRecord:
    file = local_path(path)
    wanted = list(_FIRST_BYTES) if format is None else [_format(format)]
    with file.open("rb") as stream:
        start = stream.read(16)
        found = next((f for f in wanted if start.startswith(_FIRST_BYTES[f])), None)
        if found is None:
            kinds = " or ".join(map(str.upper, wanted))
            raise ValueError(
                f"{file} is {f'not {kinds}' if start else 'empty'}. Give a file that "
                "Spectrum.write made."
            )
        content = start + stream.read()
    try:
        with warnings.catch_warnings():
            # What Astropy only warns of is caught below, and column units are not used.
            warnings.simplefilter("ignore", AstropyWarning)
            table = _read_fits(content) if found == "fits" else _read_ecsv(content)
    except MemoryError:
        raise
    except Exception as failure:
        # Astropy's parsers raise errors of many kinds on a broken file.
        raise _damaged(file, failure) from failure
    version = table.meta.get(layout.VERSION_KEY)
    if not isinstance(version, int):
        raise ValueError(
            f"{file} was not made by Spectrum.write, or has lost its header. For a "
            "light curve, use read_light_curve."
        )
    if version > layout.VERSION:
        raise ValueError(
            f"{file} has format version {version}, and this astropy-nufft reads up to "
            f"version {layout.VERSION}. Upgrade astropy-nufft."
        )
    try:
        return layout.from_table(table)
    except (LookupError, TypeError, ValueError) as failure:
        raise _damaged(file, failure) from failure
