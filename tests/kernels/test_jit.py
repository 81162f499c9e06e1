"""Compiled code follows its sources."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import astropy_nufft
from astropy_nufft._kernels.jit import FOLDERS

PACKAGE = Path(astropy_nufft.__file__).parent


def test_a_change_in_one_file_recompiles_the_kernels_of_another(tmp_path):
    kernels = tmp_path / "astropy_nufft" / "_kernels"
    kernels.mkdir(parents=True)
    shutil.copy(PACKAGE / "_kernels" / "jit.py", kernels)
    (kernels.parent / "__init__.py").touch()
    start = "from .jit import kernel\n"
    outer = "from .inner import inner\n@kernel\ndef outer(): return inner()"
    (kernels / "outer.py").write_text(start + outer)
    script = (
        "from astropy_nufft._kernels.outer import outer\n"
        "print(outer(), len(outer.stats.cache_hits))"
    )

    def run(value):
        inner = f"@kernel\ndef inner(): return {value}"
        (kernels / "inner.py").write_text(start + inner)
        command = [sys.executable, "-B", "-c", script]
        return subprocess.check_output(command, cwd=tmp_path, text=True).split()

    assert [run(1), run(2), run(2)] == [["1", "0"], ["2", "0"], ["2", "1"]]


def test_every_kernel_lies_where_the_cache_looks():
    pattern = re.compile(r"^@(reordering_)?kernel$|^(import|from) numba", re.MULTILINE)
    files = [path for path in PACKAGE.rglob("*.py") if pattern.search(path.read_text())]
    assert {path.parent.name for path in files} == set(FOLDERS)


def test_disabled_compilation_is_refused_in_one_line():
    script = (
        "import astropy_nufft as a; a.fourier_spectrum([0, 1.1, 2, 3], [1, 2, 0, 1])"
    )
    done = subprocess.run(
        [sys.executable, "-c", script],
        env=os.environ | {"NUMBA_DISABLE_JIT": "1"},
        capture_output=True,
        text=True,
    )
    assert done.returncode == 1
    assert done.stderr.splitlines()[-1].endswith("unset NUMBA_DISABLE_JIT.")
