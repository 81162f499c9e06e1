"""The file that says which run a folder of results belongs to."""

import json
from pathlib import Path
from typing import Any

import astropy.units as u
from astropy.table import Row, Table

from .._base.config import conf
from .._saving.atomic import atomic_path
from .request import Request
from .writing import writing

#: Arrow and Dask pass over names that begin with an underscore.
MANIFEST = "_run.json"
LAYOUT = 1
FORMATS = "parquet", "ecsv"
_KEYS = {
    "layout": int,
    "version": str,
    "search": str,
    "format": str,
    "options": dict,
    "columns": list,
}


def options_of(request: Request) -> dict[str, Any]:
    """The options that shape the rows, less those not given, so more can be added."""
    options = {name: _plain(value) for name, value in request.options.items()}
    if conf.max_size != type(conf).max_size.defaultvalue:
        options["conf.max_size"] = str(conf.max_size)
    return {name: value for name, value in options.items() if value not in (None, [])}


def _plain(value: Any) -> Any:
    """One spelling for a value, whether it came from a program or from the command."""
    if value is None or isinstance(value, str):
        return value
    if isinstance(value, u.UnitBase):
        return str(value)
    if isinstance(value, Table | Row):
        names = sorted({"frequency", "frequency_error"} & set(value.colnames))
        return {name: _plain(value[name]) for name in names}
    if isinstance(value, tuple | list):
        return [_plain(one) for one in value]
    if isinstance(value, int) and abs(value) > 2**53:
        return str(value)
    number = value.to(u.s) if hasattr(value, "jd") else u.Quantity(value, dtype=float)
    if not number.isscalar:
        return [_plain(one) for one in number]
    return f"{repr(float(number.value)).removesuffix('.0')} {number.unit}".strip()


def write(folder: Path, manifest: dict[str, Any]) -> None:
    path = folder / MANIFEST
    with writing(path, folder), atomic_path(path, overwrite=False) as temporary:
        temporary.write_text(json.dumps(manifest, indent=2) + "\n", encoding="utf-8")


def read(folder: Path) -> dict[str, Any]:
    path = folder / MANIFEST
    try:
        manifest = json.loads(path.read_bytes())
        is_newer = manifest["layout"] > LAYOUT
        is_whole = is_newer or (
            all(isinstance(manifest[key], kind) for key, kind in _KEYS.items())
            and manifest["format"] in FORMATS
        )
    except (KeyError, TypeError, ValueError):
        is_whole = False
    if not is_whole:
        raise ValueError(f"{path} is damaged; restore it, or write to a new folder")
    if is_newer:
        raise ValueError(
            f"{folder} has layout {manifest['layout']}, and this release knows only up "
            f"to {LAYOUT}; upgrade astropy-nufft"
        )
    return manifest


def check_same(folder: Path, then: dict[str, Any], now: dict[str, Any]) -> None:
    """Refuse to go on if two sets of options differ."""

    def shown(value: Any) -> str:
        text = "not given" if value is None else str(value)
        return text if len(text) < 60 else f"{text[:57]}..."

    if changes := [
        f"{name} was {shown(then.get(name))}, and is now {shown(now.get(name))}"
        for name in then | now
        if then.get(name) != now.get(name)
    ]:
        raise ValueError(
            f"{folder} holds a run with other options: {'; '.join(changes)}. Give the "
            "same options to resume it, or write to a new folder."
        )
