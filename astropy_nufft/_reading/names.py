"""What the names of columns mean. A ``key`` is the result of `name_key`."""

import re

# Best first: times corrected to the barycentre, then to the Sun, then neither.
_TIME_NAMES = [
    re.compile(pattern)
    for pattern in (
        r"(^|_)(bjd|btjd|bkjd|bmjd|tbjd|barytime)(tdb|utc)?\d*(_|$)",
        r"(^|_)(hjd|hmjd|mhjd)(utc)?\d*(_|$)",
        r"^(time|t)$",
        r"(^|_)(obs|mid|midpoint|exp)?[mr]?jd(obs|utc|tai|b)?\d*(_|$)|julian",
        r"(^|_)(obs)?(times?|timestamp|datetime)(_|$)|^t_?(obs|mid)$|^t_(s|sec|d|days?)$",
        r"(^|_)(dates?|dateobs|epoch)(_|$)|^(utc?|days?|years?|hours|minutes|seconds)$",
    )
]
_NOT_TIME = re.compile(
    r"(^|_)(corr|correction|exp|exposure|integration|dead|bin_size|ref|sys|unit)(_|$)"
)

# Plain names of each kind of measurement, best first.
VALUE_NAMES = {
    "velocity": (
        *("rv", "vrad", "mnvel", "radial_velocity", "radvel", "vel", "velocity"),
        *("rvel", "rvs", "vr"),
    ),
    "magnitude": ("mag", "magnitude", "mags", "magpsf", "dmag", "delta_mag"),
    "flux": ("flux", "pdcsap_flux", "kspsap_flux", "det_flux", "sap_flux"),
}
_GENERIC_VALUES = {
    *("y", "value", "values", "signal", "rate", "counts", "count_rate", "data"),
    *("brightness", "intensity", "m", "f"),
}
_QUALIFIED_VALUE = re.compile(r"mag(nitude)?(_|$)|^mag|flux|(^|_)(rv|vrad)(_|$)")
_NOT_VALUE = re.compile(r"lim|zp|zero|bkg|background|sky|flag|over|snr|rms|^l_")

_BAND = r"[ugrizybvjhk]|ks|rc|ic|bp|rp|w[1-4]|nuv|fuv"
_BANDED_VALUE = re.compile(
    rf"({_BAND})_?(?:transit_)?(?:mag|magnitude|mpro|flux)|(?:mag|flux)_?({_BAND})"
)

_ERROR = r"uncertainty|uncertainties|errors?|errs?|sigma|sig|unc|stdev|std"
_ERROR_WORD = re.compile(rf"{_ERROR}|^e_|_e$|^e$|^dy$")
_NOT_ERROR = re.compile(r"over|signal|count|func|trunc")

BAND_COLUMNS = (
    *("band", "filter", "filtercode", "passband", "bandpass", "phot_filter"),
    *("filt", "flt", "fid", "filter_id", "filterid", "filter_name", "band_name"),
)
INSTRUMENT_COLUMNS = (
    *("tel", "telescope", "instrument", "inst", "ins_name", "instrument_name"),
    "spectrograph",
)
#: More names for the instrument, which beside velocities can mean nothing else.
SPECTROGRAPH_COLUMNS = (
    *("ins", "instr", "inst_name", "tel_name", "spectrometer", "observatory"),
    *("setup", "dataset", "data_set"),
)
OBJECT_COLUMNS = (
    *("source_id", "star_name", "object", "object_id", "objectid", "objid", "obj_id"),
    *("target", "star", "name", "asas_sn_id", "oid", "sourceid", "star_id", "starid"),
    *("starname", "object_name", "objname", "target_id", "targetid", "target_name"),
    *("diaobjectid", "snid", "masterid", "tic", "tic_id", "ticid", "kic", "kepid"),
    *("epic", "gaia_id", "id"),
)
OBJECT_KEYWORDS = ("OBJECT", "NAME", "TARGET", "STAR", "OBJNAME", "OBJECTID", "SNID")

_FLAG = re.compile(
    r"flag|(?<!e)qual|reject|accept|status|thruster|outlier|saturat|dubious|warning"
    r"|infobits|(^|_)(is)?(bad|good|valid|ok|grade|mask(ed)?|dq)(_|$)"
)
_CORRECTED = re.compile(r"(^|_)(corr?|corrected|detrended)(_|$)")
# Letter case matters: j and k are set-ups of HIRES, and J and K are bands.
_BAND_NAME = re.compile(
    r"(\w+[-_ .:/])?([ugrizyocwbv]|[UBVRIJHKGCLMYZ])(['*_]?|[psc]|_\w+)"
    r"|[zTSC][griGBRVI]"
    r"|W[1-4]|F\d{3,4}[WMN]\w*|(?i:[br]p|[nf]uv|uv[wm][12]|vis\.?|red|green|blue|clear"
    r"|h_?a(lpha)?|\d+(nm|[gm]hz|kev))"
)
_STAR_NAME = re.compile(
    r"(?i)(star|obj|object|src|source|target)[-_ ]?\w*"
    r"|(hd|hip|hr|gj|gl|kic|tic|epic|toi|koi|ogle|ztf|sn|ngc|gaia|j)[-_ ]?(\d{2}|-).*"
)


def error_stem(key: str) -> str | None:
    """What an error column is the error of: "" if unsaid, None for other columns."""
    if _NOT_ERROR.search(key.replace("counts", "").replace("count_", "")):
        return None
    stem, found = _ERROR_WORD.subn("", key, count=1)
    return stem.replace("_", "") if found else None


def time_rank(key: str) -> int | None:
    """How good a time column this is, from 0 down; None if it is not one."""
    if _NOT_TIME.search(key) or error_stem(key) is not None:
        return None
    return next((i for i, name in enumerate(_TIME_NAMES) if name.search(key)), None)


def value_kind(key: str) -> str | None:
    """The entry of `VALUE_NAMES` that has this very name."""
    return next((kind for kind, keys in VALUE_NAMES.items() if key in keys), None)


def value_rank(key: str) -> int | None:
    """How surely a column is the measurement, from 0 down; None if it is not."""
    if value_kind(key):
        return 0
    if _BANDED_VALUE.fullmatch(key):
        return 1
    if error_stem(key) is not None or time_rank(key) is not None:
        return None
    if _QUALIFIED_VALUE.search(key) and not _NOT_VALUE.search(key):
        return 2
    if key in _GENERIC_VALUES:
        return 3
    return 4 if re.fullmatch(_BAND, key) else None


def value_band(key: str) -> str | None:
    """The band in a name such as gmag, w1mpro or bp_flux."""
    match = _BANDED_VALUE.fullmatch(key)
    return (match[1] or match[2]) if match else None


def band_word(key: str) -> str | None:
    """The band that is a whole word of a name such as bp_obs_time."""
    return next((word for word in key.split("_") if re.fullmatch(_BAND, word)), None)


def is_magnitude(key: str) -> bool:
    """Whether the name says that the column is in magnitudes."""
    return bool(re.search(r"mag(nitude)?s?(_|$)|^mag(?!net)|mpro", key))


def is_flag(key: str) -> bool:
    """Whether the name suggests a judgement of each row."""
    return bool(_FLAG.search(key))


def is_corrected(key: str) -> bool:
    """Whether the name is that of values with their systematics removed."""
    return bool(_CORRECTED.search(key)) and value_rank(key) is not None


def is_band_name(label: str) -> bool:
    """Whether a cell, as it is written, names a photometric band."""
    return bool(_BAND_NAME.fullmatch(label))


def is_star_name(label: str) -> bool:
    """Whether a cell, as it is written, looks like an entry in a catalogue."""
    return bool(_STAR_NAME.fullmatch(label))
