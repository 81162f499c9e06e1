"""The form in which a survey's conventions are written down."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field

from .fields import Source


@dataclass(frozen=True)
class Flag:
    """A column that marks bad rows: by default, with any number but zero."""

    #: A pattern for the column's key. "{}" stands for the value's aperture or band.
    column: str
    #: Codes in lower case: the only ones that pass, or the only ones that fail.
    good: tuple[str, ...] = ()
    bad: tuple[str, ...] = ()
    #: The bits that fail at the levels "default" and "hard", if not all do.
    bits: tuple[int, int] | None = None
    #: The most lenient level at which the column is used.
    level: str = "default"


@dataclass(frozen=True)
class Survey:
    """What a product's files leave unsaid. Columns are patterns for their keys."""

    name: str
    #: A file is recognised if it has all these columns, and keywords that match.
    columns: tuple[str, ...] = ()
    keywords: Mapping[str, str] = field(default_factory=dict)
    flags: tuple[Flag, ...] = ()

    def describes(self, source: Source) -> bool:
        return all(source.match(pattern) for pattern in self.columns) and all(
            re.search(pattern, str(source.keywords.get(key, "")), re.IGNORECASE)
            for key, pattern in self.keywords.items()
        )
