"""Settings for the manual's doctests."""

from pathlib import Path

import matplotlib.pyplot as plt
import pytest

collect_ignore_glob = ["*.py"]


@pytest.fixture(autouse=True)
def _scratch_folder(tmp_path, monkeypatch, doctest_namespace):
    """Keep the files and figures that examples make out of the way."""
    doctest_namespace["DOCS"] = Path(__file__).parent
    monkeypatch.chdir(tmp_path)
    plt.switch_backend("agg")
    yield
    plt.close("all")
