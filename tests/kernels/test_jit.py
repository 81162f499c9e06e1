"""Which code is compiled, and when."""

import os
import re
import subprocess
import sys
from pathlib import Path

import astropy_nufft
from astropy_nufft._kernels.cache_folder import SOURCE_FOLDERS

PACKAGE = Path(astropy_nufft.__file__).parent


def test_every_kernel_lies_where_the_cache_looks():
    pattern = re.compile(r"^@(reordering_)?kernel$|^(import|from) numba", re.MULTILINE)
    files = [path for path in PACKAGE.rglob("*.py") if pattern.search(path.read_text())]
    assert {path.parent.name for path in files} == set(SOURCE_FOLDERS)


def test_no_import_compiles_or_loads_a_kernel():
    script = """
import gc, importlib, pkgutil, astropy_nufft
from numba.core.dispatcher import Dispatcher
for folder in astropy_nufft._kernels, astropy_nufft._solvers:
    for module in pkgutil.iter_modules(folder.__path__, f"{folder.__name__}."):
        importlib.import_module(module.name)
kernels = [one for one in gc.get_objects() if issubclass(type(one), Dispatcher)]
print(len(kernels), sum(len(kernel.signatures) for kernel in kernels))
"""
    output = subprocess.check_output([sys.executable, "-c", script])
    kernels, compiled = map(int, output.split())
    assert kernels > 20
    assert compiled == 0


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
