import pytest

from astropy_nufft._reading.reader import read_light_curve


@pytest.fixture
def read(tmp_path):
    """Save text or bytes under a name that tells nothing, and read it back."""

    def save_and_read(content, **options):
        path = tmp_path / "download"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_light_curve(path, **options)

    return save_and_read
