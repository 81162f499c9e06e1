"""What the names of columns mean. A ``key`` is the result of `name_key`."""

import re

# Best first: times corrected to the barycentre, then to the Sun, then neither.
_TIME_NAMES = [
    re.compile(pattern)
    for pattern in (
        r"(^|_)(obs|mid)?(bjd|btjd|bkjd|bmjd|tbjd|barytime|jdb)(obs|mid)?\d*(_|$)"
        r"|bary(cent\w*)?_(m?jd|julian|time)|(jd|time)_bary",
        r"(^|_)(obs|mid)?(hjd|hmjd|mhjd)\d*(_|$)",
        r"^(time|t)$",
        r"(^|_)(obs|mid|midpoint|exp|expmidpt|c)?[mrt]?jd(obs)?\d*(_|$)|julian"
        r"|^c?midpoint$",
        r"(^|_)(obs|unix)?(times?|timestamp|datetime)(_|$)|^t_?(obs|mid)$"
        r"|^t_(s|sec|d|days?)$|^t_?(start|stop|begin|end)$",
        r"(^|_)(dates?|dateobs|epoch)(_|$)|^(utc?|days?|years?|hours|minutes|seconds)$",
        # These may as well be temperatures.
        r"^t_(min|max)$",
    )
]
#: The time scales that a column's name may hold.
SCALES = "tdb|tcb|tcg|tai|tdt|tt|utc|ut1|gps"
#: A scale that is joined to the name of a time, as in BJDUTC or gpsTime.
JOINED_SCALE = re.compile(
    rf"(?:(?<=jd)|(?<=time)|(?<=date)|(?<=midpoint))(?:{SCALES})(?![a-z])"
    rf"|(?<![a-z])(?:{SCALES})(?=[bhm]?jd|time|date)"
)
_EDGES = {
    "start": "stop|end|size|width",
    "begin": "end",
    "beg": "end",
    "min": "max",
    "lo": "hi",
    "low": "high",
}
_JOINED_EDGE = re.compile(r"(?:(?<=jd)|(?<=time))(start|stop|end|min|max)$")
_POSITION = re.compile(
    r"(^|_)(c|obj|src|mean|sig)?(ra|dec?l?)(j2000|icrs|deg|mean)?(_|$)"
    r"|(^|_)([ge]?(lon|lat)|longitude|latitude|alpha|delta_j2000|az|alt)(_|$)"
    r"|centr|(^|_)[xy]_?(pos|pix|image|ccd)|(^|_)pos(ition)?(_|$)"
)
_NOT_TIME = re.compile(
    r"(^|_)(corr|correction|exp|exposure|integration|dead|bin_size|ref|sys|unit)(_|$)"
)

# Plain names of each kind of measurement, best first.
VALUE_NAMES = {
    "velocity": (
        *("rv", "vrad", "mnvel", "radial_velocity", "radvel", "vel", "velocity"),
        *("rvel", "rvs", "vr", "avc", "rvc", "crv"),
    ),
    "magnitude": ("mag", "magnitude", "mags", "magpsf", "dmag", "delta_mag"),
    "flux": ("flux", "pdcsap_flux", "kspsap_flux", "det_flux", "sap_flux"),
}
_GENERIC_VALUES = {
    *("y", "value", "values", "signal", "rate", "counts", "count_rate", "data"),
    *("brightness", "intensity", "m", "f", "dnde", "e2dnde", "diff"),
}
_QUALIFIED_VALUE = re.compile(r"mag(nitude)?(_|$)|^mag|flux|(^|_)(rvc?|vrad)(_|$)")
_NOT_VALUE = re.compile(r"lim|(?<!n)zp|zero|bkg|background|sky|flag|over|snr|rms|^l_")

_BAND = r"[ugrizybvjhk]|ks|rc|ic|bp|rp|w[1-4]|nuv|fuv"
_BANDED_VALUE = re.compile(
    rf"({_BAND})_?(?:transit_)?(?:mag|magnitude|mpro|flux)(?:_ep)?"
    rf"|(?:mag|flux)_?({_BAND})"
)

_ERROR = r"uncertainty|uncertainties|errors?|errs?|sigma|sig|unc|stdev|std"
_ERROR_WORD = re.compile(rf"{_ERROR}|^e_|_e$|^e$|^dy$")
_NOT_ERROR = re.compile(r"over|signal|count|func|trunc")

BAND_COLUMNS = (
    *("band", "filter", "filtercode", "passband", "bandpass", "phot_filter"),
    *("filt", "flt", "fid", "filter_id", "filterid", "filter_name", "band_name"),
    *("filtername", "cfid", "i_fid", "cfiltername"),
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
#: Others whose labels each have a zero point of their own.
ZERO_POINT_COLUMNS = (
    *("survey", "survey_name", "cam", "camera", "camera_id", "cameraid", "detector"),
    *("method", "phot_method"),
)
#: Differential magnitudes have a zero point for each of these too.
DIFFERENTIAL_COLUMNS = (
    *("observer", "observer_code", "obscode", "by"),
    *("comp_star", "comp_star_1", "comp1_c", "cname", "comparison", "comparison_star"),
)
#: Where the AAVSO tells differential magnitudes from standard ones.
METHOD_COLUMNS = ("measurement_method", "mtype")
OBJECT_COLUMNS = (
    *("source_id", "star_name", "object", "object_id", "objectid", "objid", "obj_id"),
    *("target", "star", "name", "asas_sn_id", "oid", "sourceid", "star_id", "starid"),
    *("starname", "object_name", "objname", "target_id", "targetid", "target_name"),
    *("diaobjectid", "snid", "masterid", "tic", "tic_id", "ticid", "kic", "kepid"),
    *("epic", "gaia_id", "source_id_mf", "i_objectid", "id"),
)
OBJECT_KEYWORDS = (
    *("OBJECT", "NAME", "TARGET", "STAR", "OBJNAME", "OBJECTID", "SNID"),
    "STAR_NAME",
)

_FLAG = re.compile(
    r"flag|(?<!e)qual|reject|accept|status|thruster|outlier|saturat|dubious|warning"
    r"|infobits|(^|_)(is)?(bad|good|valid|ok|grade|mask(ed)?|dq)(_|$)|^f_rv$"
)
_CORRECTED = re.compile(r"(^|_)(corr?|corrected|detrended|nzp|rvc)(_|$)")
# NZP is the nightly zero point of a spectrograph.
_CORRECTION_WORDS = (
    re.compile(r"corrected|corr?|cal(ibrated)?|nzp|(?<=rv)c$|^c(?=rv$)"),
    # With what was corrected, as in rv_drift_corrected.
    re.compile(r"_(?!un)[a-z]+_?corr(ected)?$"),
)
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
    key = _JOINED_EDGE.sub("", JOINED_SCALE.sub("", key))
    return next((i for i, name in enumerate(_TIME_NAMES) if name.search(key)), None)


def other_edge(key: str) -> str | None:
    """A pattern for a bin's end or width, if this name could be that of its start."""
    for start, ends in _EDGES.items():
        if match := re.fullmatch(rf"(.+?|){start}(_.+|)", key):
            return f"{match[1]}({ends}){match[2]}"
    return None


def is_position(key: str) -> bool:
    """Whether the name is that of a place in the sky or on a detector."""
    return bool(_POSITION.search(key)) and time_rank(key) is None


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


def is_differential(key: str) -> bool:
    """Whether the name is that of photometry relative to a comparison star."""
    return bool(re.search(r"^(d|delta|diff|differential|rel)_?(mag|flux)|_diff$", key))


def is_velocity(key: str) -> bool:
    """Whether the name says that the column holds radial velocities."""
    return any(value_kind(word) == "velocity" for word in (key, *key.split("_")))


def is_flag(key: str) -> bool:
    """Whether the name suggests a judgement of each row."""
    return bool(_FLAG.search(key))


def is_remark(key: str) -> bool:
    """Whether the name is that of free text, which may hold delimiters."""
    return bool(re.fullmatch("(comment|note|remark)s?", key))


def is_corrected(key: str) -> bool:
    """Whether the name is that of values with their systematics removed."""
    return bool(_CORRECTED.search(key)) and value_rank(key) is not None


def is_corrected_form(key: str, raw: str) -> bool:
    """Whether the name is that of ``raw``, or of its kind, with a word such as corr."""
    if error_stem(key) is not None:
        return False
    kind = value_kind(raw)
    stems = [
        word.sub("", key, count=1) for word in _CORRECTION_WORDS if word.search(key)
    ]
    return any(
        stem.replace("_", "") == raw.replace("_", "")
        or (kind is not None and kind == value_kind(stem.strip("_")))
        for stem in stems
    )


def is_band_name(label: str) -> bool:
    """Whether a cell, as it is written, names a photometric band."""
    return bool(_BAND_NAME.fullmatch(label))


def is_star_name(label: str) -> bool:
    """Whether a cell, as it is written, looks like an entry in a catalogue."""
    return bool(_STAR_NAME.fullmatch(label))
