"""Quality flags: which columns hold them, and which rows they condemn."""

import re
from dataclasses import dataclass
from numbers import Integral

import numpy as np

from .columns import Roles, lookup
from .fields import Field, Mask, Source
from .survey import Flag, Survey

#: From the most lenient. "hardest" drops every row with any flag.
LEVELS = ("none", "default", "hard", "hardest")
TRUE = ("true", "t", "yes", "y", "1", "1.0")
_FALSE = ("false", "f", "no", "n", "0", "0.0")

#: Columns that mean the same in any file.
_COMMON = (
    Flag("(sap_)?quality|catflags|q?flags?|quality_flags?"),
    Flag("rejected.*|.*_{}_reject", bad=TRUE),
    # Discrepant and deleted observations, in the codes of the AAVSO and of VStar.
    Flag("validation_flag", bad=("t", "d", "y")),
    # WISE scores each frame from 0 (unusable) to 10.
    Flag("qual_frame", bad=("0", "0.0")),
    Flag("accepted", bad=_FALSE),
)


@dataclass(frozen=True)
class Quality:
    """A user's ``quality``: a level, and a bit mask or a column if one was given."""

    level: str = "default"
    mask: int | None = None
    column: Field | None = None


def as_quality(quality: str | int | None) -> str | int:
    """Check a user's ``quality``, as far as that can be done without the file."""
    if quality is None:
        return "default"
    if isinstance(quality, bool) or not isinstance(quality, str | Integral):
        raise TypeError(
            f"quality must be a level ({', '.join(LEVELS)}), a bit mask or a column's "
            f"name, not {quality!r}"
        )
    text = str(quality).strip()
    if text.lower() in LEVELS:
        return text.lower()
    try:
        mask = int(text, 10 if text.isdecimal() else 0)
    except ValueError:
        return text
    if not 0 <= mask < 2**63:
        raise ValueError(f"{text} is no bit mask; give a number from 0 to 2**63 - 1")
    return mask


def find_quality(source: Source, quality: str | int) -> Quality:
    """What the result of `as_quality` means in this file."""
    if isinstance(quality, int):
        return Quality(mask=quality)
    if quality in LEVELS:
        return Quality(quality)
    try:
        return Quality(column=lookup(source, quality, "quality"))
    except ValueError:
        raise ValueError(
            f"the quality {quality!r} names no level and no single column; give one of "
            f"{', '.join(LEVELS)}, a bit mask, or a column by name or as col4"
        ) from None


def flagged_rows(
    source: Source, survey: Survey, roles: Roles, quality: Quality
) -> dict[str, Mask]:
    """The rows that each column of flags drops, by reason."""
    band = (roles.band or "").lower()
    reasons, has_bits = {}, False
    for field in source.fields:
        if quality.level == "none" or field in (roles.time, roles.value, roles.error):
            continue
        rules = (*survey.flags, *_COMMON)
        rule = next(
            (r for r in rules if re.fullmatch(r.column.replace("{}", band), field.key)),
            None,
        )
        if quality.column is not None:
            rule = (rule or Flag("")) if field is quality.column else None
        if field.key == "cc_flags" and re.fullmatch("w[1-4]", band):
            codes = [code.zfill(4)[int(band[1]) - 1] for code in field.labels]
            reasons[f"flagged in {field.name}"] = np.array(codes) != "0"
        if rule is None:
            continue
        if rule.bad:
            flagged = np.isin(np.char.lower(field.labels), rule.bad)
        elif not field.count:
            flagged = np.isin(np.char.lower(field.labels), ("b", "bad", "true"))
        else:
            has_bits = True
            mask = quality.mask
            if mask is None and rule.bits and quality.column is None:
                mask = dict(zip(LEVELS[1:], rule.bits)).get(quality.level)
            flagged = np.abs(field.numbers) > 0
            if mask is not None:
                flagged = np.nan_to_num(field.numbers).astype(np.int64) & mask != 0
        if flagged.all() and field.key in ("flag", "flags", "quality"):
            note = f"Ignored {field.name}, which flags every row."
            source.notes += [note] if note not in source.notes else []
        else:
            reasons[f"flagged in {field.name}"] = flagged
    if quality.mask and not has_bits:
        raise ValueError(
            "the file has no known column of bit flags; give the quality as a level "
            "or as a column's name"
        )
    return reasons
