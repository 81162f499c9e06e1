"""The command's options, and every check that can come before the search."""

import argparse
import math
import os
from collections.abc import Sequence
from contextlib import suppress
from itertools import combinations
from pathlib import Path
from typing import NoReturn

import astropy.units as u

from .. import __version__
from .._reading.fields import one_line
from .._survey.manifest import FORMATS as PART_FORMATS
from .._survey.request import READING, Request
from .._survey.stored.folders import is_folder
from .steering import RESIDUAL_FORMATS, read_exposure, read_known, split

PROGRAM = "astropy-nufft"
_FORMATS = {".csv": "csv", ".json": "json", ".txt": "table", "": "table"}
_PICTURES = (".png", ".pdf", ".svg", ".eps", ".jpg", ".jpeg")
_SEARCHES = {
    "periods": "the star's periods",
    "orbits": "the Keplerian elements of radial velocities",
    "eclipses": "the depths and durations of eclipses and transits",
    "minima": "the time of each minimum; --plot then draws the O-C",
    "maxima": "the time of each maximum, likewise",
    "track": "the main signal's period, amplitude and phase through time",
    "oscillations": "numax and the large separation of solar-like oscillations",
}
_EPILOG = """\
With no --max-frequency, the search covers five times the mean Nyquist frequency,
and goes up to 1000 times further if the data clearly hold a line there. With --periods,
it covers 36,525 cycles over the span, or as far as a steady cadence allows.

The exit status is 0 on success, 1 if any light curve failed, and 2 for bad options.

examples:
  astropy-nufft --example
  astropy-nufft star.fits --max-frequency "5000 uHz" --plot star.png
  astropy-nufft binary.csv --periods --plot binary.png
  astropy-nufft velocities.csv --orbits
  astropy-nufft algol.csv --minima --predict 2027-01-09 2027-01-16
  astropy-nufft survey/*.csv --band g --max-peaks 3 --output peaks.csv
  astropy-nufft ztf/ --id-column objectid --periods --output-dir results
"""


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(2, f"{PROGRAM}: error: {one_line(message)}\n")


def _count(text: str) -> int:
    if not text.isdecimal() or int(text) < 1:
        raise argparse.ArgumentTypeError(f"give a whole number from 1, not {text!r}")
    return int(text)


def _inverse(text: str) -> u.Quantity:
    """The frequency of a period, which is dimensionless if it is per time unit."""
    with suppress(TypeError, ValueError):
        period = u.Quantity(text, dtype=float)
        if period.unit.is_equivalent((u.s, u.one)) and 0 < period.value < math.inf:
            return 1 / period
    raise argparse.ArgumentTypeError(
        f"give a number or a time such as '3.3 h', not {text!r}"
    )


def _parser() -> _Parser:
    parser = _Parser(
        prog=PROGRAM,
        usage="%(prog)s [options] FILE...",
        description="List the periodic signals in light curves or radial velocities.",
        epilog=_EPILOG,
        formatter_class=argparse.RawDescriptionHelpFormatter,
        # An abbreviation that works today would break when an option is added.
        allow_abbrev=False,
    )
    add = parser.add_argument
    add("files", nargs="*", metavar="FILE", help="a table, or a folder of tables")
    add("--example", action="store_true", help="run on a simulated pulsating star")
    add("--version", action="version", version=f"{PROGRAM} {__version__}")

    add = parser.add_argument_group(
        "reading", "Columns are recognised by name, or given by name or number from 1."
    ).add_argument
    add("--time", metavar="COLUMN", help="the times")
    add("--value", metavar="COLUMN", help="the magnitudes, fluxes or velocities")
    add("--error", metavar="COLUMN", help="their standard errors")
    add("--groups", metavar="COLUMN", help="labels that each get their own offset")
    add("--band", help="a band, or 'all' (default: the fullest; with --periods, all)")
    add("--time-unit", metavar="UNIT", help="if the file states none (default: d)")
    add("--value-unit", metavar="UNIT", help="if the file states none, such as mag")
    add("--quality", help="none, default, hard or hardest; a bit mask; or a column")
    add("--id-column", metavar="COLUMN", help="the objects' ids, in a long table")

    add = parser.add_argument_group(
        "searching", "A frequency is per time unit, or has its own, as in '5000 uHz'."
    ).add_argument
    add("--min-frequency", metavar="F", help="default: one cycle over the time span")
    add("--max-frequency", metavar="F", help="default: see below")
    most = {"metavar": "N", "type": _count, "help": "the most rows for each star"}
    add("--max-peaks", "--max-periods", **most)  # type: ignore[arg-type]
    add("--jobs", metavar="N", type=_count, help="cores to use (default: all allowed)")

    tables = parser.add_argument_group("listing", "By default, the spectrum's peaks.")
    add = tables.add_mutually_exclusive_group().add_argument
    parser.set_defaults(search="peaks")
    for name, text in _SEARCHES.items():
        add(f"--{name}", dest="search", action="store_const", const=name, help=text)

    add = parser.add_argument_group(
        "timing",
        "With --minima or --maxima. A time is a Julian date, or as 2027-01-09.",
    ).add_argument
    add("--period", metavar="P", type=_inverse, help="the period of your own ephemeris")
    add("--epoch", metavar="TIME", help="its cycle zero")
    add("--predict", metavar=("START", "STOP"), nargs=2, help="list those that are due")

    add = parser.add_argument_group("steering").add_argument
    add("--known", metavar="F,F...", help="frequencies to hold, or a table of peaks")
    add(
        "--regressors", metavar="COLUMN,...", help="columns to fit along with the lines"
    )
    add("--exposure", metavar="T", help="a duration such as '29.4 min', or a column")

    add = parser.add_argument_group("writing").add_argument
    add(
        "--format",
        choices=("table", "csv", "json", *PART_FORMATS),
        metavar="FORMAT",
        help="table, csv or json (default: by the suffix of --output, or else table); "
        "for --output-dir, parquet or ecsv",
    )
    add("--output", metavar="PATH", type=Path, help="write the table to this file")
    add("--output-dir", metavar="DIR", type=Path, help="stream it there, and resume")
    add("--plot", metavar="PATH", type=Path, help="draw one FILE as PNG, PDF or SVG")
    add("--residuals", metavar="PATH", type=Path, help="write what is left of one FILE")
    add("--overwrite", action="store_true", help="replace files that exist")
    return parser


def parse(argv: Sequence[str] | None) -> tuple[argparse.Namespace, Request]:
    """The checked options. Bad ones end the program with a one-line message."""
    parser = _parser()
    args = parser.parse_intermixed_args(argv)
    try:
        _check_inputs(args)
        _check_timing(args)
        _check_format(args)
        _check_outputs(args)
        request = Request(
            args.min_frequency,
            args.max_frequency,
            args.max_peaks,
            known=read_known(args.known),
            regressors=split(args.regressors),
            exposure=read_exposure(args.exposure),
            frequency=args.period,
            epoch=args.epoch,
            **dict(zip(("start", "stop"), args.predict or ())),
            search=args.search,
            wants_candidate=True,
            **{name: getattr(args, name) for name in READING},
        )
    except (OSError, ValueError) as error:
        parser.error(str(error))
    return args, request


def _check_inputs(args: argparse.Namespace) -> None:
    if not args.example and not args.files:
        raise ValueError("give a FILE, or try --example; --help lists the options")
    reading = (getattr(args, name) for name in (*READING, "id_column"))
    if args.example and (args.files or any(reading)):
        raise ValueError("--example takes no FILE and no options for reading one")


def _check_timing(args: argparse.Namespace) -> None:
    for name in "period", "epoch", "predict":
        if getattr(args, name) is not None and args.search not in ("minima", "maxima"):
            raise ValueError(f"--{name} needs --minima or --maxima")
    if args.predict:
        args.search = f"predict_{args.search}"


def _check_format(args: argparse.Namespace) -> None:
    if args.output_dir:
        for name in "example", "output", "plot", "residuals", "overwrite":
            if getattr(args, name):
                raise ValueError(
                    f"--output-dir does not go with --{name}; give only one"
                )
        if args.format not in (None, *PART_FORMATS):
            raise ValueError("--output-dir needs --format parquet or --format ecsv")
    elif args.format in PART_FORMATS:
        raise ValueError(f"--format {args.format} is for a folder; give --output-dir")
    elif args.format is None:
        suffix = args.output.suffix.lower() if args.output else ""
        if suffix not in _FORMATS:
            raise ValueError(
                f"cannot tell the format of {args.output}; end its name in .csv, "
                ".json or .txt, give --format, or give --output-dir for Parquet"
            )
        args.format = _FORMATS[suffix]


def _check_outputs(args: argparse.Namespace) -> None:
    is_many = len(args.files) > 1 or args.id_column or any(map(is_folder, args.files))
    if args.plot:
        if is_many:
            raise ValueError("--plot draws one FILE of one star; run it for each")
        if args.plot.suffix.lower() not in _PICTURES:
            raise ValueError(f"--plot needs a name that ends in {', '.join(_PICTURES)}")
        try:
            import matplotlib  # noqa: F401
        except ImportError:
            raise ValueError(
                "--plot needs Matplotlib: pip install matplotlib"
            ) from None
    if args.residuals:
        if args.search != "peaks":
            raise ValueError(
                f"--residuals is what the peaks leave; leave out --{args.search}"
            )
        if is_many:
            raise ValueError("--residuals is for one FILE of one star; run it for each")
        if args.residuals.suffix.lower() not in RESIDUAL_FORMATS:
            endings = ", ".join(RESIDUAL_FORMATS)
            raise ValueError(f"--residuals needs a name that ends in {endings}")
    paths = {
        f"--{name}": getattr(args, name) for name in ("output", "plot", "residuals")
    }
    paths = {flag: path for flag, path in paths.items() if path}
    for (flag, path), (other, second) in combinations(paths.items(), 2):
        if path.resolve() == second.resolve():
            raise ValueError(f"{flag} and {other} name the same file")
    for path in paths.values():
        if not path.parent.is_dir():
            raise ValueError(f"cannot write {path}: there is no folder {path.parent}")
        for folder in filter(is_folder, args.files):
            if path.resolve().is_relative_to(Path(folder).expanduser().resolve()):
                raise ValueError(
                    f"{path} lies in {folder}, where it would pass for a light curve; "
                    "write it elsewhere"
                )
        if not path.exists():
            continue
        if not path.is_file():
            raise ValueError(f"cannot write {path}: it is not an ordinary file")
        if any(
            os.path.exists(file) and path.samefile(file)
            for file in [*args.files, *filter(None, [args.known])]
        ):
            raise ValueError(f"{path} is an input too; write to another name")
        if not args.overwrite:
            raise ValueError(f"{path} exists; give --overwrite to replace it")
