import pytest

from astropy_nufft._survey import curve, results
from astropy_nufft._survey.stored import delimited, fits, parquet


@pytest.fixture(autouse=True)
def _own_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def small_blocks(monkeypatch):
    """About 20 rows, so that every star spans blocks."""
    monkeypatch.setattr(delimited, "BLOCK_BYTES", 1000)
    monkeypatch.setattr(fits, "BLOCK_BYTES", 700)
    monkeypatch.setattr(parquet, "BLOCK_SIZE", 20)


@pytest.fixture
def small_parts(monkeypatch):
    monkeypatch.setattr(results, "PART_CURVES", 2)


@pytest.fixture
def searched(monkeypatch):
    """Grows by one for each search."""
    calls, real = [], curve.analyse

    def analyse(*task):
        calls.append(None)
        return real(*task)

    monkeypatch.setattr(curve, "analyse", analyse)
    return calls
