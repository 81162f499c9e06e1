"""A file's columns in one form, whatever its format, before they have roles."""

import re
import threading
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
from astropy import units as u
from astropy.time import Time
from numpy.typing import NDArray

from . import cells

Floats = NDArray[np.float64]
Mask = NDArray[np.bool_]

TRUE = ("true", "t", "yes", "y", "1")
FALSE = ("false", "f", "no", "n", "0")

_BRACKETS = re.compile(r"\s*[(\[](.*)[)\]]\s*$")
_UNIT_SPELLINGS = {
    r"e-|electrons|^e(?=/s)": "electron",
    r"^days?$|^d$": "d",
    r"^(hours?|hrs?)$": "h",
    r"^(minutes?|mins?)$": "min",
    r"^(seconds?|secs?)$": "s",
    r"^(years?|yrs?)$": "yr",
    # The FITS standard's Julian century.
    r"^(cy|century|centuries)$": "hyr",
    r"^(magnitudes?|mags?)$|^mag\(.*\)$|^(ab|st) ?mag$": "mag",
    r"\b(counts|cts)\b": "ct",
    r"^adu$": "adu",
    r"^km/s$": "km/s",
    r"^m/s$": "m/s",
}
# The warning filters are global, so two threads must not swap them at once.
_FILTER_LOCK = threading.RLock()


@contextmanager
def quiet() -> Iterator[None]:
    """Silence remarks on a file's conformance, which its reader cannot act on."""
    with _FILTER_LOCK, warnings.catch_warnings():
        warnings.simplefilter("ignore")
        yield


def parse_unit(text: str) -> u.UnitBase | None:
    """The unit that a file means by ``text``, or None if it is not a known one."""
    text = re.sub("['\"]", "", text).strip().strip("[]")
    for pattern, spelling in _UNIT_SPELLINGS.items():
        text = re.sub(pattern, spelling, text, flags=re.IGNORECASE)
    if not text:
        return None
    with quiet():
        for style in ("generic", "cds"):
            try:
                unit = u.Unit(text, format=style)
                # Units of the CDS alone, such as ppm, would not survive saving.
                if isinstance(unit, u.UnitBase) and u.Unit(str(unit)) == unit:
                    return None if unit == u.dimensionless_unscaled else unit
            except (ValueError, TypeError, ArithmeticError):
                continue
    return None


def as_value_unit(unit: Any) -> u.UnitBase | None:
    """Check a user's ``value_unit``."""
    if unit is None or isinstance(unit, u.UnitBase):
        return unit
    text = str(unit).strip()
    if text in ("1", "ppm"):
        return u.one if text == "1" else u.Unit(text, format="cds")
    if (parsed := parse_unit(text)) is None:
        raise ValueError(
            f"{unit!r} is not a known unit; use one such as mag, mmag, Jy, ppm or km/s"
        )
    return parsed


def name_key(name: str) -> str:
    """A column name in lower case, with underscores, less any unit in brackets.

    Fink's prefixes, as in r:band, are left off too.
    """
    stem = re.sub("^[a-z]:", "", _BRACKETS.sub("", name) or name)
    return "_".join(re.findall(r"[^\W_]+", undotted(stem)))


def undotted(text: str) -> str:
    """A name in lower case, with J.D. and B.J.D. as jd and bjd."""
    return re.sub(r"\b(?:([bhm])\.)?j\.d\.?", r"\1jd", text.lower())


@dataclass(eq=False)
class Field:
    """One column: text cells, an array of numbers with NaN or a mask, or a Time."""

    name: str
    data: Any
    unit_text: str = ""
    description: str = ""
    decimal_mark: str | None = "."
    #: As the file names it, if this column has one of its own.
    time_scale: str = ""
    #: Whether it labels series that were stored apart, as the sheets of a workbook are.
    labels_series: bool = False
    #: Why it can have no role, if its cells could not be read. This follows its name.
    fault: str = ""

    @cached_property
    def key(self) -> str:
        return name_key(self.name)

    @property
    def is_text(self) -> bool:
        return isinstance(self.data, Sequence)

    @cached_property
    def unit(self) -> u.UnitBase | None:
        """The unit that the file declares, or gives in brackets after the name."""
        bracket = _BRACKETS.search(self.name)
        inner = bracket[1] if bracket else ""
        # In "mag (V)" and "flux (g)" the letter is a band, not volts or grams.
        if len(inner) == 1 and inner not in "dhs":
            inner = ""
        return parse_unit(self.unit_text) or parse_unit(inner)

    @cached_property
    def spelled(self) -> Sequence[str]:
        """Text cells in the spelling of `float`, with all their digits."""
        if self.decimal_mark != ",":
            try:
                np.array(self.data, dtype=float)
            except ValueError:
                pass
            else:
                return self.data
        return cells.respell(self.data, self.decimal_mark)

    @cached_property
    def numbers(self) -> Floats:
        """The column as native float64, with NaN for all but finite numbers."""
        if isinstance(self.data, Time):
            return np.full(len(self.data), np.nan)
        if self.is_text:
            numbers = np.array(self.spelled, dtype=np.float64)
        else:
            # Widening a signalling NaN, as FITS files hold, sets the invalid flag.
            with np.errstate(invalid="ignore"):
                numbers = np.ma.filled(self.data.astype(np.float64), np.nan)
        return np.where(np.isfinite(numbers), numbers, np.nan)

    @cached_property
    def labels(self) -> NDArray[np.str_]:
        """The column as text, empty where masked."""
        if self.is_text:
            return np.array(self.data, dtype=str)
        if isinstance(self.data, Time):
            return np.array(self.data.value, dtype=str)
        return np.ma.filled(self.data.astype(str), "")

    @cached_property
    def count(self) -> int:
        """How many cells hold a number or a date."""
        if isinstance(self.data, Time):
            return len(self.data)
        count = int(np.isfinite(self.numbers).sum())
        if self.is_text and 2 * count < len(self.data):
            count += sum(map(cells.is_date, self.data))
        return count

    @property
    def is_constant(self) -> bool:
        """Whether every cell holds the same number."""
        return bool(np.all(self.numbers == self.numbers[0]))

    def holds(self, codes: tuple[str, ...]) -> Mask:
        """Where the cell is one of these words, in any case, or whole numbers."""
        numbers = [int(code) for code in codes if re.fullmatch(r"-?\d+", code)]
        found = np.isin(self.numbers, numbers)
        if not self.is_text:
            return found | (np.isnan(self.numbers) & ("" in codes))
        return found | np.isin(np.char.lower(self.labels), codes)

    def rows(self, index: NDArray[np.intp]) -> "Field":
        """The column with only these rows."""
        data = [self.data[row] for row in index] if self.is_text else self.data[index]
        part = replace(self, data=data)
        # A unit may have been set that its text would not give.
        if "unit" in vars(self):
            part.unit = self.unit
        return part


@dataclass
class Source:
    """All that a file holds.

    ``named`` is False if the names are only col1, col2 and so on. ``doubt`` says
    why columns must not be chosen by position, if there is a reason. The keyword
    COMMENT holds the lines above a text table.
    """

    fields: list[Field]
    keywords: dict[str, Any] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    named: bool = True
    doubt: str = ""
    #: The name of the column that holds the values, if the kind of table says so.
    value: str | None = None
    #: In delimited text, the number of lines above the first row.
    first_line: int = 0
    #: In a workbook, the Julian date from which its dates count.
    serial_zero: float | None = None

    def __len__(self) -> int:
        return len(self.fields[0].data) if self.fields else 0

    def find(self, *keys: str) -> Field | None:
        """The column with the first of these keys that the file has."""
        return next((f for key in keys for f in self.fields if f.key == key), None)

    def match(self, pattern: str) -> Field | None:
        """The first column whose whole key fits a pattern."""
        fitting = (f for f in self.fields if pattern and re.fullmatch(pattern, f.key))
        return next(fitting, None)

    def keyword(self, key: str) -> str:
        """A keyword's value as text, which is empty if there is none."""
        value = self.keywords.get(key)
        return "" if value is None else str(value).strip()

    def note(self, text: str) -> None:
        """Tell the user something, once."""
        if text not in self.notes:
            self.notes.append(text)

    def following(self, column: Field) -> Field | None:
        """The column to the right of this one."""
        index = self.fields.index(column) + 1
        return self.fields[index] if index < len(self.fields) else None


def listing(names: Sequence[str], most: int = 12) -> str:
    """Names for a one-line message."""
    return ", ".join(names[:most]) + (", ..." if len(names) > most else "")


def counted(number: int, noun: str) -> str:
    """A count with its noun: "1 row", "2 rows"."""
    return f"{number} {noun}{'' if number == 1 else 's'}"


def one_line(text: str) -> str:
    """Text that is safe to print, though it quotes a file."""
    return "".join(char if char.isprintable() else " " for char in text)
