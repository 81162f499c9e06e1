"""Units in files: exactly, as plain data, and as far as FITS can spell them."""

import warnings
from fractions import Fraction
from typing import Any

import astropy.units as u

_LOGARITHMS = {"mag": u.MagUnit, "dex": u.DexUnit, "dB": u.DecibelUnit}


def encode_unit(unit: Any) -> Any:
    """``unit`` as plain data.

    A unit's string will not do: it rounds the scale, and may use names that the reader
    has not enabled, such as lightkurve's ``ppm``.
    """
    if unit is None:
        return None
    for name, kind in _LOGARITHMS.items():
        if isinstance(unit, kind):
            parts = unit.physical_unit, unit.function_unit
            return {"logarithm": name, "of": [encode_unit(part) for part in parts]}
    if isinstance(unit, u.IrreducibleUnit):
        return {"name": unit.name}
    if isinstance(unit, u.NamedUnit):
        return {"name": unit.name, "equals": encode_unit(unit.decompose())}
    return {
        "scale": float(unit.scale),
        "bases": [encode_unit(base) for base in unit.bases],
        "powers": [str(Fraction(power)) for power in unit.powers],
    }


def decode_unit(data: Any) -> Any:
    """The inverse of `encode_unit`."""
    if data is None:
        return None
    if "logarithm" in data:
        return _LOGARITHMS[data["logarithm"]](*map(decode_unit, data["of"]))
    if "bases" in data:
        bases = [decode_unit(base) for base in data["bases"]]
        powers = [Fraction(power) for power in data["powers"]]
        return u.CompositeUnit(data["scale"], bases, powers)
    meaning = decode_unit(data.get("equals"))
    known = u.Unit(data["name"], parse_strict="silent")
    if not isinstance(known, u.UnrecognizedUnit) and meaning in (None, known):
        return known
    return u.def_unit(data["name"], meaning)


def fits_unit(unit: Any) -> str | None:
    """The unit in FITS's spelling, or None if the standard has none."""
    with warnings.catch_warnings():
        # Some units, such as the angstrom, are allowed but discouraged.
        warnings.simplefilter("ignore", u.UnitsWarning)
        try:
            text = unit.to_string("fits")
            return text if u.Unit(text, format="fits") == unit else None
        except (ValueError, TypeError):
            return None


def ascii_unit(unit: Any) -> str:
    """Astropy's own spelling, in characters that a FITS header can hold."""
    return str(unit).encode("ascii", "backslashreplace").decode()
