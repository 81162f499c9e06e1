"""Where compiled kernels are kept, and for how long.

Each build has a folder, whose name says which sources it was compiled from, by which
compiler and for which processor. So no two builds ever write to one file. None is
inside the installed package, where pip would leave it behind.
"""

import hashlib
import os
import re
import shutil
import sys
import time
from contextlib import suppress
from pathlib import Path

import llvmlite
import numba
import numpy as np
import platformdirs

#: The package's folders that hold kernels, and all that kernels use.
SOURCE_FOLDERS = "_kernels", "_solvers"
#: Builds that are kept: enough for a few environments on several kinds of node.
MOST_BUILDS = 32
#: Days without use after which a build is deleted.
MOST_DAYS = 30
#: Those of Numba's settings that change the machine code.
_SETTINGS = (
    "BOUNDSCHECK",
    "DEBUGINFO_DEFAULT",
    "LOOP_VECTORIZE",
    "OPT",
    "SLP_VECTORIZE",
    "USING_SVML",
)
_BUILD = re.compile(r"source-[0-9a-f]{16}-.+-[0-9a-f]{16}")


def digest(*values: object) -> str:
    """A short name for values that their ``repr`` describes in full."""
    return hashlib.sha256(repr(values).encode()).hexdigest()[:16]


def source_digest() -> str | None:
    """A digest of every kernel's source, or None if the install has no source files.

    One file would not do, since Numba inlines the code of one file into another's.
    """
    package, total = Path(__file__).parents[1], hashlib.sha256()
    paths = [p for name in SOURCE_FOLDERS for p in sorted(package.glob(f"{name}/*.py"))]
    try:
        for path in paths:
            total.update(path.read_bytes())
    except OSError:
        return None
    return total.hexdigest()[:16] if paths else None


def build_folder(source: str, target: tuple[str, str, str]) -> Path:
    """The folder for LLVM's ``target``: its platform, processor and features."""
    settings = [getattr(numba.config, name, None) for name in _SETTINGS]
    libraries = llvmlite.__version__, np.__version__, getattr(sys, "abiflags", "")
    compiler = f"{sys.implementation.cache_tag}-numba-{numba.__version__}"
    rest = digest(target, settings, libraries)
    return _root() / f"source-{source}-{compiler}-{target[1]}-{rest}"


def _root() -> Path:
    if chosen := numba.config.CACHE_DIR:  # type: ignore[attr-defined]
        return Path(chosen, "astropy-nufft")
    root = platformdirs.user_cache_path("astropy-nufft", appauthor=False)
    if not root.is_absolute():
        raise OSError("there is no home folder")
    return root


def mark_used(build: Path) -> None:
    # A cache that cannot be written can still be read.
    with suppress(OSError):
        os.utime(build)


def delete_unused(root: Path) -> None:
    """Delete the builds that were used least recently, and nothing that is not one."""
    builds = []
    for path in root.iterdir():
        # Another process may be deleting them too.
        with suppress(OSError):
            if _BUILD.fullmatch(path.name):
                builds.append((path.stat().st_mtime, path))
    oldest = time.time() - MOST_DAYS * 86_400
    for rank, (used, path) in enumerate(sorted(builds, reverse=True)):
        if rank >= MOST_BUILDS or used < oldest:
            shutil.rmtree(path, ignore_errors=True)
