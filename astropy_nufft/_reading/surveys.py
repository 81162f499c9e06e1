"""The surveys and pipelines that the reader knows, each described once."""

from .fields import FALSE, Source
from .survey import Bands, Epoch, Flag, Survey, Value

# The "default" and "hard" masks of lightkurve 2.6.
_KEPLER_BITS = (1130799, 1664431)
_TESS_BITS = (17087, 24319)
# TASOC's own default drops bad and excluded data. Bits 8 to 64 only mark jumps that
# were corrected, and the rest are for clipping, interpolation and the background.
_TASOC_BITS = (1 | 2, 1 | 2 | 4 | 128 | 256)
_KEPLER_FLAGS = (Flag("(sap_)?quality", bits=_KEPLER_BITS),)
_TESS_FLAGS = (Flag("(sap_)?quality", bits=_TESS_BITS),)

# In a table that lightkurve has saved, this is the column that its user worked on.
_LIGHTKURVE = Value("flux", "flux_err")

_DETRENDED = "is detrended, which weakens slow variations; {} keeps them"
_DIFFERENCE = "measures the difference from a reference image, not the whole star"
_ZTF_FILTERS = {"g": "1", "r": "2", "i": "3", "zg": "1", "zr": "2", "zi": "3"}

#: The first that fits is taken, so a pipeline comes before its mission.
SURVEYS = (
    Survey(
        "K2SFF",
        ("fcor arclength",),
        values=(_LIGHTKURVE, Value("fcor"), Value("fraw")),
        flags=(Flag("moving"),),
        epoch=Epoch("t", 2454833, "tdb"),
    ),
    Survey(
        "TGLC",
        ("tglc_flags",),
        values=(
            _LIGHTKURVE,
            Value("cal_aper_flux", caution=_DETRENDED.format("aperture_flux")),
            Value("cal_psf_flux", caution=_DETRENDED.format("psf_flux")),
            Value("aperture_flux|psf_flux", unit="electron/s"),
        ),
        flags=(Flag("tess_flags", bits=_TESS_BITS), Flag("tglc_flags")),
        epoch=Epoch("time", 2457000, "tdb"),
    ),
    Survey(
        "CDIPS",
        (r"tmid_bjd (irm|tfa|pca)\d",),
        values=(
            _LIGHTKURVE,
            Value(r"tfa(\d)", "ire{}", "mag"),
            Value(r"pca(\d)", "ire{}", "mag"),
            Value(r"irm(\d)", "ire{}", "mag"),
            Value(r"ifl(\d)", "ife{}"),
        ),
        flags=(Flag("irq{}", good=("g", "0")),),
    ),
    Survey(
        "QLP",
        ("ORIGIN=mit/qlp", "kspsap_flux", "det_flux sap_flux"),
        values=(
            _LIGHTKURVE,
            Value(
                "(kspsap|det)_flux",
                "{}_flux_err",
                caution=_DETRENDED.format("SAP_FLUX"),
            ),
        ),
        # From sector 56, its own mark of low precision is bit 30.
        flags=(Flag("quality", bits=(_TESS_BITS[0], _TESS_BITS[1] | 2**30)),),
    ),
    Survey(
        "eleanor",
        ("corr_flux raw_flux pca_flux",),
        values=(
            _LIGHTKURVE,
            *(Value(f"{stage}_flux", "flux_err") for stage in ("corr", "pca", "raw")),
        ),
        flags=_TESS_FLAGS,
    ),
    Survey(
        "TASOC",
        ("ORIGIN=tasoc", "flux_(raw|corr) pixel_quality"),
        values=(
            _LIGHTKURVE,
            Value("flux_corr", "flux_corr_err"),
            Value("flux_raw", "flux_raw_err"),
        ),
        flags=(
            Flag("pixel_quality", bits=_TESS_BITS),
            Flag("quality", bits=_TASOC_BITS),
        ),
    ),
    Survey(
        "TESS",
        ("TELESCOP=^tess", "MISSION=^tess", "BJDREFI=^2457000", "(.*_)?btjd"),
        flags=_TESS_FLAGS,
    ),
    Survey(
        "Kepler",
        (
            *("TELESCOP=^(kepler|k2)", "MISSION=^(kepler|k2)", "BJDREFI=^2454833"),
            *("(.*_)?bkjd", "sap_quality"),
        ),
        flags=_KEPLER_FLAGS,
    ),
    # Exported as text, TESS's columns differ from Kepler's by lacking SAP_QUALITY.
    Survey("TESS", ("pdcsap_flux sap_bkg quality",), flags=_TESS_FLAGS),
    Survey(
        "Gaia",
        (
            "transit_id|solution_id|rejected_by_.*|variability_flag_.*",
            "g_transit_time|[br]p_obs_time",
        ),
        # 2010 January 1, from which every release counts.
        epoch=Epoch(".*", 2455197.5, "tcb"),
    ),
    Survey(
        "Hipparcos",
        ("data_quality_flag accepted",),
        flags=(Flag("data_quality_flag", level="hard"),),
    ),
    Survey(
        "ZTF forced photometry",
        ("forcediffimflux",),
        values=(
            Value("forcediffimflux(ap)?", "forcediffimfluxunc{}", zero_point="zpdiff"),
        ),
        flags=(
            # Bit 25 marks a bad calibration. Most other codes are warnings.
            Flag("infobitssci", bits=(2**25, 2**63 - 1)),
            Flag("procstatus", good=("0",), level="hard"),
        ),
        # Each reference image leaves a baseline of its own.
        groups="rfid",
    ),
    Survey(
        "Rubin",
        ("psfflux midpointmjdtai|expmidptmjd|diaobjectid|visit",),
        values=(Value("psfflux", "psffluxerr", "nJy"),),
        flags=(Flag("psfflux_flag"),),
        is_calibrated=True,
    ),
    Survey(
        "Fink",
        ("(c|i_)magpsf", "cpsflux"),
        values=(
            Value(
                "(c|i_)magpsf",
                "{}sigmapsf",
                "mag",
                sign="(c|i_)isdiffpos",
                caution=_DIFFERENCE,
            ),
            Value("cpsflux", "cpsfluxerr"),
        ),
        flags=(Flag("d_tag", good=("valid",)),),
        bands=Bands("(c|i_)fid", aliases=_ZTF_FILTERS),
    ),
    Survey(
        "ZTF alerts",
        ("isdiffpos", "magpsf fid", "magpsf_corr", "mag_corr e_mag_corr_ext"),
        values=(
            # The plain corrected error is often undefined, and then reads 100.
            Value("magpsf_corr", "sigmapsf_corr_ext sigmapsf_corr", "mag"),
            Value("mag_corr", "e_mag_corr_ext e_mag_corr", "mag"),
            Value("dc_mag", "dc_sigmag", "mag"),
            Value("magpsf", "sigmapsf", sign="isdiffpos", caution=_DIFFERENCE),
            Value("mag", "e_mag", sign="isdiffpos", caution=_DIFFERENCE),
        ),
        flags=(Flag("tag", good=("valid",)),),
        bands=Bands("fid", aliases=_ZTF_FILTERS),
    ),
    Survey(
        "ATLAS forced photometry",
        ("ujy dujy",),
        values=(Value("m", "dm", "mag", sign="-"), Value("ujy", "dujy", "uJy")),
        flags=(Flag("err"),),
    ),
    Survey(
        "ATLAS",
        ("obs m dfitmag",),
        values=(Value("m", "dfitmag", "mag", sign="-"),),
        bands=Bands("obs", part="([A-Za-z])$"),
    ),
    Survey(
        "ASAS-3",
        (r"mag_\d mer_\d",),
        # The aperture that suits the star is listed first.
        values=(Value(r"mag_(\d)", "mer_{}"),),
        placeholders=(29.999, 99.999),
        epoch=Epoch("hjd", 2450000, "utc"),
    ),
    Survey(
        "SuperWASP",
        ("tam(mag|flux)2", "tmid flux2"),
        values=(
            Value("tammag2", "tammag2_err", "mag"),
            Value("tamflux2", "tamflux2_err"),
            Value("mag2", "mag2_err", "mag"),
            Value("flux2", "flux2_err"),
        ),
        # 32 only says that the row was corrected for systematics.
        flags=(Flag("flag", good=("0", "32")),),
        epoch=Epoch("tmid", 2453005.5, "utc", unit="s", keyword="JD_REF"),
    ),
    Survey(
        "HAT",
        (r"a(im|ep|tf)_\d{3} aie_\d{3}",),
        values=tuple(
            Value(rf"{stage}_(\d{{3}})", "aie_{}", "mag")
            for stage in ("atf", "aep", "arm", "aim")
        ),
        aperture=r'lcbestaperture = .*?"ap": \[?"(\d+)"',
        flags=(Flag("aiq_{}", good=("g",)),),
        # Each camera's filter has a number of its own.
        bands=Bands("flt", legend=r"(?m)^\s*([1-9]\d*) - (\w+) - "),
    ),
    Survey(
        "AstroImageJ",
        (r"rel_flux_t\d+(_n)?",),
        values=(Value(r"rel_flux_(t\d+(?:_n)?)", "rel_flux_err_{}"),),
    ),
    Survey(
        "SNANA",
        ("fluxcal fluxcalerr",),
        values=(Value("fluxcal", "fluxcalerr"),),
        separator=-777,
    ),
    Survey(
        "sncosmo",
        ("flux zp zpsys",),
        values=(Value("flux", "flux_?err", zero_point="zp"),),
    ),
    Survey(
        "HARPS RVBank",
        ("d?rv_?(mlc|drs)_?nzp",),
        # SERVAL's velocities and then the pipeline's, less the nightly zero points.
        values=tuple(
            Value(f"d?rv_?{stage}", unit="m/s")
            for stage in ("mlc_?nzp", "drs_?nzp", "mlc", "drs")
        ),
        flags=(Flag("f_rv", level="hard"),),
        # New fibres were fitted in late May 2015.
        upgrade=2457170.5,
    ),
    Survey(
        "SERVAL",
        ("e_(avc|rvc)", "avc rvc?"),
        # RVC is corrected for the drift, and AVC for the nightly zero point too.
        values=(Value("avc"), Value("rvc"), Value("rv")),
    ),
    Survey(
        "Gammapy",
        ("time_min time_max e_ref|e_min|is_ul|sqrt_ts",),
        values=tuple(map(Value, ("flux", "eflux", "dnde", "e2dnde", "norm"))),
        flags=(Flag("success", bad=FALSE),),
    ),
    Survey(
        "XRONOS",
        (r"rate\d error\d",),
        values=(Value(r"rate(\d)", "error{}"),),
    ),
    # A session's magnitudes rest on its own comparison stars.
    Survey("ALCDEF", ("FORMAT=^alcdef",), groups="block"),
    Survey(
        "AAVSO exoplanet report",
        ("TYPE=^exoplanet MEASUREMENT_TYPE=mag",),
        values=(Value("diff", "err", "mag"),),
    ),
    Survey(
        "AAVSO exoplanet report",
        ("TYPE=^exoplanet",),
        values=(Value("diff", "err", "1"),),
    ),
    Survey("AAVSO", ("observer_code star_name",), synonyms="star_name"),
    Survey(
        "WISE",
        ("w[1-4](mpro|flux)(_ep)?",),
        flags=(
            # Artefacts and moonlight.
            Flag("cc_flags|moon_masked", good=("0",), by_band=True),
            # Upper limits, and bands that were not measured.
            Flag("ph_qual", bad=("u", "x"), by_band=True),
            # Degrees outside the South Atlantic Anomaly.
            Flag("saa_sep", above=0),
        ),
        synonyms="source_id",
    ),
)
_UNKNOWN = Survey("")


def identify(source: Source) -> Survey:
    """The survey that a file comes from, or one with no conventions."""
    return next((one for one in SURVEYS if one.describes(source)), _UNKNOWN)
