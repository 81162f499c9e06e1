"""Astropy's installed tests, run in place with one of our classes swapped in."""

import subprocess
import sys
from pathlib import Path

import astropy.timeseries


def share_that_passes(scratch, package, files, theirs, ours, setup=""):
    folder = (
        Path(astropy.timeseries.__file__).parent / "periodograms" / package / "tests"
    )
    (scratch / "swap.py").write_text(
        f"import astropy.timeseries.periodograms.{package} as module\n"
        f"import astropy_nufft\nmodule.{theirs} = astropy_nufft.{ours}\n{setup}"
    )
    options = (
        "-q -p swap -p no:cacheprovider --noconftest --tb=no --junitxml report.xml"
    )
    command = [sys.executable, "-m", "pytest", *options.split()]
    command += [folder / name for name in files]
    subprocess.run(command, cwd=scratch, capture_output=True, check=False)
    report = (scratch / "report.xml").read_text()
    total = report.count("<testcase ")
    assert total > 500
    return 1 - (report.count("<failure") + report.count("<error")) / total
