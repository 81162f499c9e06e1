import os
from pathlib import Path

import numpy as np
import pytest


def pytest_configure(config):
    # Child processes must import the code under test, whatever else is installed.
    paths = str(config.rootpath), os.environ.get("PYTHONPATH")
    os.environ["PYTHONPATH"] = os.pathsep.join(filter(None, paths))
    if getattr(config.option, "numprocesses", None):
        # The workers already fill the cores, and inherit this.
        os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")


@pytest.fixture(scope="session")
def data_dir():
    """The folder of real light curves, which is not part of the repository."""
    folder = os.environ.get("ASTROPY_NUFFT_DATA")
    if not folder:
        pytest.skip("set ASTROPY_NUFFT_DATA to the folder of real light curves")
    return Path(folder)


@pytest.fixture
def rng():
    """``DRAWS_SEED`` picks other draws."""
    return np.random.default_rng(int(os.environ.get("DRAWS_SEED", 0)))
