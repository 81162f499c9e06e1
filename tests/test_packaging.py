"""What the tests and CI run against."""

import subprocess
import sys
import tomllib
from pathlib import Path

from packaging.requirements import Requirement
from packaging.version import Version

CHECKOUT = Path(__file__).resolve().parents[1]


def test_child_processes_import_the_checkout(tmp_path):
    command = [sys.executable, "-c", "import astropy_nufft as a; print(a.__file__)"]
    found = subprocess.check_output(command, cwd=tmp_path, text=True).strip()
    assert Path(found).resolve().parents[1] == CHECKOUT


def versions(lines, operator):
    return {
        (requirement.name, Version(clause.version))
        for requirement in map(Requirement, lines)
        for clause in requirement.specifier
        if clause.operator == operator
    }


def test_the_oldest_constraints_are_the_lower_bounds():
    project = tomllib.loads((CHECKOUT / "pyproject.toml").read_text())["project"]
    groups = project["dependencies"], *project["optional-dependencies"].values()
    bounds = versions([line for group in groups for line in group], ">=")
    lines = (CHECKOUT / ".ci" / "oldest.txt").read_text().splitlines()
    assert versions([line for line in lines if line[:1].isalpha()], "==") == bounds
