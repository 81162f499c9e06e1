"""The command's table as text for people, as CSV and as JSON."""

import csv
import io
import json
import math
import os
import re
from typing import Any

import astropy.units as u
from astropy.table import Column, QTable, Table
from astropy.time import Time

from .._reading.fields import one_line
from .._survey.curve import Outcome
from .notes import summary, unit_text

#: Text that a spreadsheet would not leave as it is. An apostrophe goes before it.
_NOT_KEPT = re.compile(
    r"""[=+@'-].*                                # a formula, or our own mark
    | [$(]? [.,]? \d [\d.,]* (e[+-]?\d+)? [%)]?  # a number
    | \d [\d\s.,:/T-]* ([ap]m?)?                 # a date or a time
    | [\d\s/-]* (jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)
      (uary|ruary|ch|il|e|y|ust|t|tember|ober|ember)? [\d\s.,/-]*
    | true | false | \#.*""",
    re.IGNORECASE | re.VERBOSE,
)
#: A spreadsheet holds numbers to 15 digits.
_LONGEST = 10**15
_TEXT = (
    "id",
    "file",
    "name",
    "amplitude_unit",
    "combination",
    "steady",
    "known",
    "shape",
    "false_alarm_probability",
)
#: The columns that would make the text too wide. CSV and JSON have them.
_LEFT_OUT = re.compile(
    r".*_error|variability|timescale|period_ratio|(r|phi)31|(mean|peak_to_peak)_.*"
)
_HEADINGS = {
    "false_alarm_probability": "false alarm",
    "amplitude_unit": "unit",
    "peak_to_peak": "range",
    "n_harmonics": "harmonics",
    "rival_probability": "its chance",
    "coherence_time": "coherence",
    "semi_amplitude": "K",
    "eccentricity": "e",
    "periastron_time": "periastron",
    "secondary_depth": "secondary",
    "secondary_phase": "its phase",
    "n_events": "events",
    "rise_fraction": "rise",
    "o_minus_c": "O-C",
    "period_change": "dP/dt",
    "depth_fraction": "of the light",
    "secondary_depth_fraction": "secondary's",
    "splitting": "splitting s",
}


def units_of(table: QTable) -> dict[str, str]:
    units = {name: unit_text(table[name].unit) for name in table.colnames}
    return {name: unit for name, unit in units.items() if unit}


def _records(table: QTable) -> list[dict[str, Any]]:
    return [dict(zip(table.colnames, row)) for row in table.as_array().tolist()]


def as_csv(table: QTable) -> str:
    def cell(value: Any) -> Any:
        if not isinstance(value, str):
            return "" if math.isnan(value) else value
        text = one_line(value)
        return f"'{text}" if _NOT_KEPT.fullmatch(text.strip()) else text

    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(table.colnames)
    writer.writerows(map(cell, record.values()) for record in _records(table))
    return text.getvalue()


def csv_notes(table: QTable) -> list[str]:
    """What CSV itself cannot say."""
    units = units_of(table).items()
    named = (f"{name} in {unit}" for name, unit in units if not name.endswith("_error"))
    notes = [f"Units: {', '.join(named)}."]
    ids = table["id"].tolist() if "id" in table.colnames else []
    if any(isinstance(one, int) and abs(one) >= _LONGEST for one in ids):
        notes.append("A spreadsheet will round these ids, unless imported as text.")
    if any(isinstance(one, str) and _NOT_KEPT.fullmatch(one) for one in ids):
        notes.append("An apostrophe before an id only keeps it text in a spreadsheet.")
    return notes


def as_json(table: QTable, outcomes: list[Outcome], search: str) -> str:
    def strict(value: Any) -> Any:
        return None if isinstance(value, float) and not math.isfinite(value) else value

    rows = [{k: strict(v) for k, v in row.items()} for row in _records(table)]
    for row in rows:
        if "id" in row:
            # Many readers of JSON round integers to doubles.
            row["id"] = str(row["id"])
    files = [
        {
            "file": outcome.file,
            "error": outcome.error or None,
            "summary": None if outcome.error else summary(outcome, search),
            **_times(outcome, search != "peaks"),
            **({} if outcome.id is None else {"id": outcome.id}),
        }
        for outcome in outcomes
    ]
    document = {
        "units": units_of(table),
        search: rows,
        "files": files,
    }
    return json.dumps(document, indent=2, allow_nan=False) + "\n"


def _times(outcome: Outcome, is_periods: bool) -> dict[str, Any]:
    """What a file's epochs or phases count from."""
    if is_periods:
        scale = outcome.time_scale
        return {"epoch_format": scale and f"JD ({scale.upper()})"}
    return {"origin": None if outcome.error else _origin(outcome.fit["origin"])}


def _origin(time: Any) -> dict[str, Any]:
    """The time from which phases count."""
    if isinstance(time, Time):
        return {"value": float(time.jd), "unit": f"JD ({time.scale.upper()})"}
    return {"value": float(time.value), "unit": unit_text(time.unit)}


def concise(value: float, error: float) -> str:
    """A value to two digits of its error, as in 9.30183(42) for 9.30183 ± 0.00042."""
    if not (0 < error < math.inf and math.isfinite(value)):
        return f"{value:.6g}"
    size = math.floor(math.log10(max(abs(value), error)))
    exponent = size if not -5 < size < 7 else 0
    value, error = value / 10.0**exponent, error / 10.0**exponent
    # Rounded first, since 0.0996 has its two digits in 0.10.
    decimals = 1 - int(f"{error:.1e}".partition("e")[2])
    # Noise-free data have errors below the precision of a double.
    decimals = max(0, min(decimals, 12 - size + exponent))
    digits = max(1, round(error * 10**decimals))
    spread = f"{error:.1f}" if decimals == 1 and digits >= 10 else str(digits)
    return f"{value:z.{decimals}f}({spread}){f'e{exponent}' if exponent else ''}"


def _cell(name: str, record: dict[str, Any]) -> str:
    value = record[name]
    if isinstance(value, str) or name == "id":
        return one_line(str(value))
    if isinstance(value, bool):
        # Only what is unusual is shown.
        return "" if value == (name == "steady") else "yes" if value else "no"
    if math.isnan(value) or (name == "coherence_time" and value == math.inf):
        return ""
    if error := record.get("time_error" if name == "o_minus_c" else f"{name}_error"):
        return concise(value, error)
    if name == "time":
        return f"{value:.10g}"
    if name == "false_alarm_probability":
        return f"{value:.0e}" if value >= 1e-99 else "<1e-99"
    if name in ("peak_to_peak", "coherence_time"):
        return f"{value:.3g}"
    if name.endswith(("probability", "fraction")):
        return f"{value:.2f}"
    if name == "snr":
        return f"{value:.1f}" if value < 1e4 else f"{value:.0e}"
    return f"{value:.6g}"


def _on_the_point(cells: list[str]) -> list[str]:
    """Numbers, padded so that their decimal points line up."""
    whole = [len(cell.replace("(", ".").partition(".")[0]) for cell in cells]
    return [" " * (max(whole) - n) + cell for n, cell in zip(whole, cells)]


def _without_shared_folder(files: list[str]) -> list[str]:
    if len({os.path.dirname(file) for file in files}) > 1:
        return files
    return [os.path.basename(file) for file in files]


def as_text(table: QTable) -> str:
    """The columns that are not blank, each with its error in brackets."""
    if not len(table):
        return ""
    records, units, shown = _records(table), units_of(table), Table()
    for name in (name for name in table.colnames if not _LEFT_OUT.fullmatch(name)):
        cells = [_cell(name, record) for record in records]
        if any(cells):
            cells = _without_shared_folder(cells) if name == "file" else cells
            cells = cells if name in _TEXT else _on_the_point(cells)
            # A second space sets the columns apart, since headings hold single ones.
            heading = _HEADINGS.get(name, name).ljust(max(map(len, cells))) + " "
            unit = u.UnrecognizedUnit(units.get(name, "").ljust(len(heading)))
            shown[heading] = Column([f"{cell} " for cell in cells], unit=unit)
    lines = shown.pformat(-1, -1, show_unit=True, align="<")
    text = "\n".join(line.rstrip() for line in lines)
    return f"{text}\n\nBrackets hold the standard error of the last digits.\n"
