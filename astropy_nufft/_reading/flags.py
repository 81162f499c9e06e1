"""Quality flags: which columns hold them, and which rows they condemn."""

import re
from dataclasses import dataclass
from numbers import Integral

import numpy as np

from . import names
from .bits import bits_of, is_prefixed
from .columns import Roles, lookup
from .fields import FALSE, TRUE, Field, Mask, Source, counted, listing
from .survey import Flag, Survey

#: From the most lenient. "hardest" drops every row with any flag.
LEVELS = ("none", "default", "hard", "hardest")

#: Columns that mean the same in any file.
_COMMON = (
    Flag("(sap_)?quality|catflags|q?flags?|quality_flags?"),
    Flag("rejected.*|.*_{}_reject|(is_?)?bad|thrusters?(_on|_firing|_fired|_flag)?"),
    Flag("accepted|(is_?)?good", bad=FALSE),
    Flag("grade", bad=("c", "d", "f")),
    # Discrepant and deleted observations, in the codes of the AAVSO and of VStar.
    Flag("validation_flag", bad=("t", "d", "y")),
    # WISE scores each frame from 0 (unusable) to 10, and its image from 0 to 1.
    Flag("qual_frame|qi_fact", bad=("0",)),
)
# In a column with so plain a name, 1 may well mean good.
_VAGUE = ("flag", "flags", "quality")
_BAD_WORDS = ("b", "bad", *TRUE)
_CLEAR_WORDS = ("", "-", "--", "nan", "null", "none", "g", "good", "ok", *FALSE)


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
) -> dict[Field, Mask]:
    """The columns of flags that count, and the rows that each drops."""
    flagged, has_bits = {}, False
    for field, rule in _rules(source, survey, roles, quality).items():
        has_bits |= _holds_bits(field, rule)
        flagged[field] = _failures(source, field, rule, roles, quality)
        is_ours = quality.mask is None and quality.column is None
        if is_ours and field.key in _VAGUE and flagged[field].all():
            source.note(f"Ignored {field.name}, which flags every row.")
            flagged[field] = ~flagged[field]
    if quality.mask and not has_bits:
        raise ValueError(
            "the file has no known column of bit flags; give the quality as a level "
            "or as a column's name"
        )
    return flagged


def _rules(
    source: Source, survey: Survey, roles: Roles, quality: Quality
) -> dict[Field, Flag]:
    which = re.escape(survey.value(roles.value)[1] or (roles.band or "").lower())
    has_place = re.fullmatch("w[1-4]", which)
    known = [
        rule for rule in (*survey.flags, *_COMMON) if has_place or not rule.by_band
    ]

    def rule_of(field: Field) -> Flag | None:
        for rule in known:
            if re.fullmatch(rule.column.replace("{}", which), field.key):
                return rule
        return None

    if quality.column is not None:
        return {quality.column: rule_of(quality.column) or _own_rule(quality.column)}
    return {
        field: rule
        for field in source.fields
        if field not in (roles.time, roles.value, roles.error)
        and (rule := rule_of(field))
        and not (_holds_bits(field, rule) and _is_averaged(source, field))
        and LEVELS.index(rule.level) <= LEVELS.index(quality.level)
    }


def _is_averaged(source: Source, field: Field) -> bool:
    """Whether a column holds the means of flags over bins, which are no flags."""
    return bool(source.find("time_bin_size") or (field.numbers % 1 > 0).any())


def _own_rule(field: Field) -> Flag:
    """The rule for a column that only the user knows."""
    if re.search(r"(^|_)(is)?(accept|good|valid|ok|keep|use)", field.key):
        return Flag("", bad=FALSE)
    if not field.count and not field.holds((*_BAD_WORDS, *_CLEAR_WORDS)).all():
        raise ValueError(
            f"cannot tell which of {listing(np.unique(field.labels).tolist(), 6)} in "
            f"{field.name} are bad; give a column in which 0 or false marks good rows"
        )
    return Flag("")


def _holds_bits(field: Field, rule: Flag) -> bool:
    is_code = rule.good or rule.bad or rule.above is not None
    return not is_code and (bool(field.count) or is_prefixed(field))


def _failures(
    source: Source, field: Field, rule: Flag, roles: Roles, quality: Quality
) -> Mask:
    if rule.by_band:
        field = _own_character(source, field, str(roles.band))
    if rule.good:
        return ~field.holds(rule.good)
    if rule.bad:
        return field.holds(rule.bad)
    if rule.above is not None:
        return field.numbers <= rule.above
    if not _holds_bits(field, rule):
        return field.holds(_BAD_WORDS)
    mask = quality.mask
    if mask is None and rule.bits and quality.column is None:
        mask = dict(zip(LEVELS[1:], rule.bits)).get(quality.level)
    if mask is None and not is_prefixed(field):
        return np.abs(field.numbers) > 0
    return bits_of(source, field) & (-1 if mask is None else mask) != 0


def _own_character(source: Source, field: Field, band: str) -> Field:
    """The flags of one of the bands W1 to W4."""
    codes = [code.removesuffix(".0") for code in field.labels.tolist()]
    # Saved as numbers, the codes lose their first zeros. NEOWISE has only two bands.
    is_short = field.key == "moon_masked" and not source.match("w[34]mpro|.*_ep")
    width, place = max(2 if is_short else 4, *map(len, codes)), int(band[1])
    codes = [code.zfill(width) if code.isdecimal() else code for code in codes]
    return Field(field.name, [code[place - 1 : place] or "0" for code in codes])


def flag_notes(
    source: Source, roles: list[Roles], used: set[Field], rows: Mask
) -> list[str]:
    """What is said of the flags that are still set in the rows that were kept."""
    bands = {(one.band or "").lower() for one in roles}
    taken = {field for one in roles for field in (one.time, one.value, one.error)}
    notes, unused = [], []
    for field in source.fields:
        if field in taken or not names.is_flag(field.key):
            continue
        if field not in used:
            is_ours = bands == {""} or names.band_word(field.key) in (None, *bands)
            if is_ours and not field.holds(_CLEAR_WORDS)[rows].all():
                unused.append(field.name)
        elif "quality" in field.key or field.key.endswith("flags"):
            kept = int((np.abs(field.numbers[rows]) > 0).sum())
            if kept and not (np.abs(field.numbers) > 0).all():
                notes.append(
                    f"Kept {counted(kept, 'row')} with lesser flags in {field.name}; "
                    "the quality hardest drops them."
                )
    if unused:
        notes.append(
            f"Did not use {listing(unused, 6)}, which may flag bad rows; to use such "
            "a column, give it as the quality."
        )
    return notes
