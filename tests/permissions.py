"""Child processes that file modes hold back, even if the tests run as root."""

import ctypes
import os
import subprocess
import sys
import tempfile
from functools import cache, partial

import pytest

PR_CAPBSET_DROP, CAP_DAC_OVERRIDE = 24, 1


@cache
def obey_file_modes():
    """A ``preexec_fn`` for `subprocess`. Skips the test if writes still succeed."""
    if os.name != "posix":
        pytest.skip("needs POSIX file modes")
    drop = None
    if sys.platform == "linux" and os.geteuid() == 0:
        drop = partial(ctypes.CDLL(None).prctl, PR_CAPBSET_DROP, CAP_DAC_OVERRIDE)
    with tempfile.TemporaryDirectory() as folder:
        os.chmod(folder, 0o555)
        subprocess.run(["touch", "a"], cwd=folder, preexec_fn=drop, capture_output=True)
        if os.listdir(folder):
            pytest.skip("this user writes to read-only folders")
    return drop
