import os
from pathlib import Path

import pytest


@pytest.fixture(scope="session")
def data_dir():
    """The folder of real light curves, which is not part of the repository."""
    folder = os.environ.get("ASTROPY_NUFFT_DATA")
    if not folder:
        pytest.skip("set ASTROPY_NUFFT_DATA to the folder of real light curves")
    return Path(folder)
