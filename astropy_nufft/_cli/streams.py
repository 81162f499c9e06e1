"""Standard error, and streams whose reader has gone."""

import os
import sys

from .._reading.fields import one_line


def note(text: str) -> None:
    print(" ".join(one_line(text).split()), file=sys.stderr)


def discard_output() -> None:
    """Stop Python from failing again when it flushes the streams at exit."""
    for stream in sys.stdout, sys.stderr:
        try:
            stream.flush()
        except OSError:
            with open(os.devnull, "w") as nowhere:
                os.dup2(nowhere.fileno(), stream.fileno())
