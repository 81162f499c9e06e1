"""A few simulated rows in the layout of each survey, read with no options."""

import numpy as np
import pytest
from astropy import units as u
from astropy.io import fits

from .test_formats import fits_file


def bare(column):
    return u.Quantity(column).value.tolist()


def table(keywords=(), **columns):
    kinds = {"f": "D", "i": "J", "U": "1A"}
    made = [
        fits.Column(name, kinds[np.asarray(cells).dtype.kind], array=np.asarray(cells))
        for name, cells in columns.items()
    ]
    return fits_file(made, **dict(keywords))


ASAS = """\
# The All Sky Automated Survey Data
#dataset= 1
#     HJD      MAG_2  MAG_0    MER_2 MER_0 GRADE FRAME
   2140.5  8.1  8.5    0.03 0.05  A 301
   2141.5 29.999 8.6    0.03 0.05  B 302
   2142.5  8.3  8.7    0.04 0.05  D 303
#dataset= 2
#     HJD      MAG_0  MAG_2    MER_0 MER_2 GRADE FRAME
   2143.5  8.8  8.4    0.05 0.02  B 304
"""
ATLAS = """\
###MJD m dm uJy duJy F err chi/N
58000.5 16.4 0.01 1000 9 o 0 1.1
58001.5 -18.9 0.10 -100 9 o 0 1.2
58002.5 16.5 0.02 912 8 o 0 1.3
58003.5 16.6 0.02 832 8 o 2 1.3
"""
DPH = """\
OBS MJD RA m dfitmag
02a1o1o 58000.25
02a1o2o 58000.5 274.2 12.6 0.01
02a1o3o 58000.75
02a2o1c 58001.5 274.2 13.1 0.03
02a2o2o 58001.75
02a2o3o 58002.25
02a3o1o 58002.5 274.2 12.7 0.02
"""
HAT = """\
# objectid = HAT-1
# lcbestaperture = {"ap": ["001"], "ism": ["000"]}
# CAMFILTERS
# 4 - r - Sloan r
# 12 - r - Sloan r, second camera
# PHOTAPERTURES
# 000 - 2.05 px
# COLUMNS
# 000 - bjd - time of observation
# 001 - flt - filter ID
# 002 - aie_000 - error
# 003 - aie_001 - error
# 004 - aiq_001 - quality flag
# 005 - atf_000 - TFA magnitude
# 006 - atf_001 - TFA magnitude
2455000.5,4,0.3,0.01,G,14.5,14.1
2455001.5,12,0.3,0.02,G,14.6,14.2
2455002.5,4,0.3,0.03,X,14.7,14.3
"""
ALCDEF = """\
STARTMETADATA
OBJECTNUMBER=7
OBJECTNAME=Iris
FILTER=C
DELIMITER=PIPE
ENDMETADATA
DATA=2451425.5|13.1|0.01|1.5|
DATA=2451425.75|13.2|0.02||
ENDDATA
STARTMETADATA
OBJECTNUMBER=7
OBJECTNAME=Iris
FILTER=R
DELIMITER=TAB
ENDMETADATA
DATA=2451426.5\t-0.1\t0.03
ENDDATA
"""
ZTF_FORCED = """\
# Order of columns below:
 index, filter, infobitssci, zpdiff, jd, rfid, forcediffimflux, forcediffimfluxunc, \
forcediffimfluxap, procstatus
#
 0 ZTF_r 0 26.0 2458000.5 1 -50.0 5.0 -51.0 0
 1 ZTF_r 8 23.5 2458001.5 1 7.0 1.0 8.0 56,57
 2 ZTF_r 0 26.0 2458002.5 2 60.0 6.0 61.0 0
 3 ZTF_r 33554432 26.0 2458003.5 1 9.0 1.0 9.0 0
 4 ZTF_r 0 null 2458004.5 1 9.0 1.0 9.0 0
"""
ALERCE = """\
mjd,fid,isdiffpos,magpsf,sigmapsf,magpsf_corr,sigmapsf_corr,sigmapsf_corr_ext
58000.5,2,1,18.9,0.1,17.1,100,0.02
58001.5,2,-1,21.4,0.2,17.5,0.01,0.03
"""
T = [1.5, 2.5, 3.5]

# The file; the first Julian date and the scale; the values, their errors and unit.
CASES = {
    "ASAS-3": (ASAS, 2452140.5, "utc", [8.1, 8.4], [0.03, 0.02], u.mag),
    "ATLAS": (ATLAS, 2458001, "utc", [16.4, 16.5], [0.01, 0.02], u.mag),
    "ATLAS differences": (
        ATLAS.replace("16.5", "-16.5").replace("912", "-912"),
        *(2458001, "utc", [1000, -100, -912], [9, 9, 8], u.uJy),
    ),
    "ATLAS dph": (DPH, 2458001, "utc", [12.6, 12.7], [0.01, 0.02], u.mag),
    "HAT": (HAT, 2455000.5, "tdb", [14.1, 14.2], [0.01, 0.02], u.mag),
    "ALCDEF": (ALCDEF, 2451425.5, "utc", [13.1, 13.2, -0.1], [0.01, 0.02, 0.03], u.mag),
    # 2.5 magnitudes are a factor of ten.
    "ZTF forced": (ZTF_FORCED, 2458000.5, "utc", [-50, 70, 60], [5, 10, 6], None),
    "ALeRCE": (ALERCE, 2458001, "utc", [17.1, 17.5], [0.02, 0.03], u.mag),
    "ALeRCE explorer": (
        "mjd,e_mag,e_mag_corr,e_mag_corr_ext,mag,mag_corr\n"
        "58000.5,0.1,0.01,0.02,19.1,17.1\n58001.5,0.1,0.01,0.03,19.5,17.2\n",
        *(2458001, "utc", [17.1, 17.2], [0.02, 0.03], u.mag),
    ),
    "ZTF transient": (
        ALERCE.replace(",-1,", ",1,").replace("17.1", "").replace("17.5", ""),
        *(2458001, "utc", [18.9, 21.4], [0.1, 0.2], u.mag),
    ),
    "sncosmo": (
        "time band flux fluxerr zp zpsys\n2455000.5 g 4.0 1.0 25.0 ab\n"
        "2455001.5 g 50.0 20.0 27.5 ab\n2455002.5 g 6.0 1.0 25.0 ab\n",
        *(2455000.5, "utc", [4, 5, 6], [1, 2, 1], None),
    ),
    "SNANA text": (
        "SURVEY: DES\nSNID: 12\nRA: 53.1 deg\nNOBS: 2\nNVAR: 5\n"
        "VARLIST: MJD FLT FLUXCAL FLUXCALERR MAG\n"
        "OBS: 56000.5 i -2.5 1.5 99\nOBS: 56001.5 i 8.5 2.5 25.2\nEND:\n",
        *(2456001, "utc", [-2.5, 8.5], [1.5, 2.5], None),
    ),
    "AstroImageJ": (
        "#\tLabel\tJ.D.-2400000\trel_flux_C2\trel_flux_T1\trel_flux_err_C2\t"
        "rel_flux_err_T1\n1\ta.fits\t58000.5\t0.9\t0.4\t0.09\t0.01\n"
        "2\tb.fits\t58001.5\t0.8\t0.5\t0.08\t0.02\n",
        *(2458000.5, "utc", [0.4, 0.5], [0.01, 0.02], None),
    ),
    "Gaia with a ratio": (
        "g_transit_time,g_transit_flux,g_transit_flux_over_error\n"
        "1700.5,100,20\n1701.5,120,30\n",
        *(2456898, "tcb", [100, 120], [5, 4], None),
    ),
    "K2SFF": (
        table(T=T, FRAW=[1.0, 2, 3], FCOR=[4.0, 5, 6], ARCLENGTH=T, MOVING=[0, 1, 0]),
        *(2454834.5, "tdb", [4, 6], None, None),
    ),
    "K2SFF text": (
        "BJD - 2454833, Raw Flux, Corrected Flux, arclength, Thrusters On\n"
        "1.5,1.1,4.5,0.1,0,\n2.5,1.2,5.5,0.2,1,\n3.5,1.3,6.5,0.3,0,\n",
        *(2454834.5, "tdb", [4.5, 6.5], None, None),
    ),
    "TGLC": (
        table(
            time=[*T, 4.5],
            psf_flux=[1.0, 2, 3, 4],
            cal_aper_flux=[5.0, 6, 7, 8],
            TESS_flags=[2048, 32, 0, 0],
            TGLC_flags=[0, 0, 1, 0],
        ),
        *(2457001.5, "tdb", [5, 8], None, None),
    ),
    "CDIPS": (
        table(
            {"TIMESYS": "TDB", "BJDREFI": 0},
            IRE2=[0.9, 0.9, 0.9],
            IRE1=[0.1, 0.2, 0.3],
            IRM1=[1.0, 2, 3],
            IRQ1=["G", "X", "G"],
            IRQ2=["X", "G", "G"],
            TMID_UTC=np.add(T, 2457999.9),
            TMID_BJD=np.add(T, 2458000),
            TFA1=[4.0, 5, 6],
        ),
        *(2458001.5, "tdb", [4, 6], [0.1, 0.3], u.mag),
    ),
    "QLP": (
        table(
            {"ORIGIN": "MIT/QLP", "BJDREFI": 2457000},
            TIME=T,
            SAP_FLUX=[1.0, 2, 3],
            DET_FLUX=[4.0, 5, 6],
            DET_FLUX_ERR=[0.1, 0.2, 0.3],
            QUALITY=[2**30, 2**30 + 32, 2**30],
        ),
        *(2457001.5, "tdb", [4, 6], [0.1, 0.3], None),
    ),
    "eleanor": (
        table(
            {"BJDREFI": 2457000},
            TIME=T,
            RAW_FLUX=[1.0, 2, 3],
            CORR_FLUX=[4.0, 5, 6],
            FLUX_ERR=[0.1, 0.2, 0.3],
            QUALITY=[0, 32, 2048],
            PCA_FLUX=[7.0, 8, 9],
        ),
        *(2457001.5, "tdb", [4, 6], [0.1, 0.3], None),
    ),
    "TASOC": (
        table(
            {"ORIGIN": "TASOC/Aarhus", "BJDREFI": 2457000},
            TIME=T,
            FLUX_RAW=[1.0, 2, 3],
            FLUX_CORR=[4.0, 5, 6],
            FLUX_CORR_ERR=[0.1, 0.2, 0.3],
            PIXEL_QUALITY=[0, 32, 2048],
        ),
        *(2457001.5, "tdb", [4, 6], [0.1, 0.3], None),
    ),
    "SuperWASP": (
        table(
            {"JD_REF": 2453005.5},
            TMID=[86400 * 1000, 86400 * 1001, 86400 * 1002],
            FLUX2=[1.0, 2, 3],
            TAMFLUX2=[4.0, 5, 6],
            TAMFLUX2_ERR=[0.1, 0.2, 0.3],
            FLAG=[32, 32, 0],
        ),
        *(2454005.5, "utc", [4, 5, 6], [0.1, 0.2, 0.3], None),
    ),
    "SuperWASP table": (
        "TMID,TAMFLUX2,HJD,MAG2,TAMMAG2,TAMMAG2_ERR\n"
        "86400,40,2453006.5,11.5,11.1,0.01\n172800,41,2453007.5,11.6,11.2,0.02\n",
        *(2453006.5, "utc", [11.1, 11.2], [0.01, 0.02], u.mag),
    ),
}


@pytest.mark.parametrize("survey", CASES)
def test_survey_is_read_without_options(read, survey):
    content, first, scale, values, errors, unit = CASES[survey]
    curve = read(content)
    assert (curve.time.jd[0], curve.time.scale) == (first, scale)
    assert bare(curve["value"]) == pytest.approx(values)
    assert curve["value"].unit == unit
    if errors is None:
        assert "error" not in curve.colnames
    else:
        assert bare(curve["error"]) == pytest.approx(errors)


def test_chosen_aperture_brings_its_own_errors_and_flags(read):
    assert bare(read(ASAS, value="MAG_0")["error"]) == [0.05] * 3
    curve = read(CASES["CDIPS"][0].replace(b"TFA1", b"TFA2"), value="TFA2")
    assert (bare(curve["value"]), bare(curve["error"])) == ([5, 6], [0.9, 0.9])


def test_signed_differences_become_fluxes(read):
    text = ALERCE.replace("17.1", "").replace("17.5", "")
    curve = read(text)
    flux = ([18.9, 21.4] * u.ABmag).to(u.uJy)
    assert u.allclose(curve["value"], flux * [1, -1], rtol=1e-4)
    assert u.allclose(curve["error"], flux * [0.1, 0.2] / 1.0857, rtol=1e-4)
    chosen = read(text, value="magpsf")
    assert bare(chosen["value"]) == [18.9, 21.4]
    assert any("difference from a reference" in note for note in chosen.meta["notes"])


def test_bands_of_surveys(read):
    assert read(ALERCE, band="r").meta["band"] == read(ALERCE, band=2).meta["band"]
    assert bare(read(DPH, band="c")["value"]) == [13.1]
    assert read(HAT).meta["band"] == "r"


def test_offsets_of_surveys(read):
    assert read(ALCDEF)["group"].tolist() == ["1", "1", "2"]
    assert read(ZTF_FORCED)["group"].tolist() == ["1", "1", "2"]


def test_warnings_of_ztf_count_at_the_hard_level(read):
    assert bare(read(ZTF_FORCED, quality="hard")["value"]) == [-50, 60]


def test_alcdef_that_cannot_be_one_curve(read):
    with pytest.raises(ValueError, match="2 objects"):
        read(ALCDEF.replace("Iris", "Flora", 1))
    with pytest.raises(ValueError, match="truncated"):
        read(ALCDEF.removesuffix("ENDDATA\n"))
    notes = read(ALCDEF.replace("FILTER=R", "LTCAPP=AVERAGE")).meta["notes"]
    assert "Only some blocks are corrected for light time (see LTCAPP)." in notes
