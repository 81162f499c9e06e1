"""The cache of compiled kernels, which takes the place of Numba's.

Numba's has an index that points to numbered files, so a failed write or a second writer
can pair a key with other machine code. Here an entry is one file that is named after
its key, appears whole, and starts with a checksum. Any damage or failure is a miss.
"""

import hashlib
import os
import pickle
import sys
import uuid
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import numba
from numba.core import compiler, serialize, sigutils

from .._base.progress import is_watched
from .cache_folder import build_folder, delete_unused, digest, mark_used, source_digest

#: The newest Numba that loading without the whole compiler has been checked against.
_CHECKED = (0, 68)
_LOADS_LIGHTLY = numba.version_info.short <= _CHECKED and os.name == "posix"
#: The sources as this process imported them.
_SOURCE = source_digest()
_CHECKSUM_BYTES = hashlib.sha256().digest_size


class KernelCache:
    """One kernel's entries, behind the methods that Numba's dispatcher calls."""

    #: The dispatcher's statistics show this. Ours depends on the target.
    cache_path = None

    def __init__(self, function: Callable[..., Any], fastmath: tuple[str, ...]) -> None:
        module = function.__module__.rpartition(".")[2]
        self._name = f"{module}.{function.__name__}"
        place = function.__module__, function.__code__.co_firstlineno
        self._key = place, fastmath
        # The values in a closure are compiled in, and are not in the sources.
        self._source = None if function.__closure__ else _SOURCE

    def _path(self, source: str, signature: Any, codegen: Any) -> Path:
        arguments, result = sigutils.normalize_signature(signature)
        key = digest(self._key, [str(kind) for kind in arguments], str(result))
        return build_folder(source, codegen.magic_tuple()) / f"{self._name}-{key}.bin"

    def load_overload(self, signature: Any, context: Any) -> Any:
        """The compiled kernel, or None to have Numba compile it."""
        if self._source is None:
            return None
        try:
            path = self._path(self._source, signature, context.codegen())
            payload = _read(path)
            _prepare(context)
            result = compiler.CompileResult._rebuild(context, *pickle.loads(payload))
        except Exception:
            return None
        mark_used(path.parent)
        return result

    def save_overload(self, signature: Any, result: Any) -> None:
        # Addresses in this process would mean nothing to the next.
        if self._source is None or result.library.has_dynamic_globals:
            return
        # After an upgrade or an edit, modules that were imported late are of another
        # source than the name would say.
        if source_digest() != self._source:
            return
        try:
            path = self._path(self._source, signature, result.codegen)
            if not path.parent.is_dir():
                path.parent.mkdir(parents=True, exist_ok=True)
                delete_unused(path.parents[1])
            _write(path, serialize.dumps(_reduced(result)))
        except Exception as error:
            if is_watched():
                _report(getattr(error, "strerror", None) or str(error))


def _checksum(path: Path, payload: bytes) -> bytes:
    """It covers the name too, so an entry is valid under no other."""
    return hashlib.sha256(f"{path.parent.name}/{path.name}".encode() + payload).digest()


def _read(path: Path) -> bytes:
    content = path.read_bytes()
    checksum, payload = content[:_CHECKSUM_BYTES], content[_CHECKSUM_BYTES:]
    if checksum != _checksum(path, payload):
        raise ValueError(f"{path} is damaged")
    return payload


def _write(path: Path, payload: bytes) -> None:
    # There is no need to wait for the disk: what a crash loses fails its checksum.
    temporary = path.with_name(f".partial-{uuid.uuid4().hex}")
    try:
        temporary.write_bytes(_checksum(path, payload) + payload)
        os.replace(temporary, path)
    finally:
        with suppress(OSError):
            temporary.unlink()


def _prepare(context: Any) -> None:
    """Set up what loaded code calls, if possible without importing the whole compiler.

    That import is a quarter of a small script's time, and our machine code needs only
    the memory allocator.
    """
    if _LOADS_LIGHTLY:
        from numba.core.runtime import rtsys

        rtsys.initialize(context)
    else:
        context.refresh()


def _reduced(result: Any) -> tuple[Any, ...]:
    """What is saved of a kernel, if possible less the namespaces of Numba's functions.

    Only code that handles Python objects reads them, and loading would import them.
    """
    parts = result._reduce()
    return (*parts[:-1], ()) if _LOADS_LIGHTLY else parts


@cache
def _report(reason: str) -> None:
    print(
        f"astropy-nufft: cannot save the compiled kernels ({reason}), so the next run "
        "will compile them again; set NUMBA_CACHE_DIR to a folder that can be written.",
        file=sys.stderr,
        flush=True,
    )
