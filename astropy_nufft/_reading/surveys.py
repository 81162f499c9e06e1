"""The surveys and pipelines that the reader knows, each described once."""

from .fields import Source
from .survey import Flag, Survey

# The "default" and "hard" masks of lightkurve 2.6.
_KEPLER_BITS = (1130799, 1664431)
_TESS_BITS = (17087, 24319)
_KEPLER_FLAGS = (Flag("(sap_)?quality", bits=_KEPLER_BITS),)
_TESS_FLAGS = (Flag("(sap_)?quality", bits=_TESS_BITS),)

#: The first that fits is taken, so a pipeline comes before its mission.
SURVEYS = (
    Survey("Kepler", keywords={"TELESCOP": "^(kepler|k2)"}, flags=_KEPLER_FLAGS),
    Survey("TESS", keywords={"TELESCOP": "^tess"}, flags=_TESS_FLAGS),
)


def identify(source: Source) -> Survey:
    """The survey that a file comes from, or one with no conventions."""
    return next((one for one in SURVEYS if one.describes(source)), Survey(""))
