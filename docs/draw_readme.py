"""Redraw _static/readme.png, which is the first figure of the pulsator tutorial."""

import runpy
from pathlib import Path

if __name__ == "__main__":
    docs = Path(__file__).parent
    figure = runpy.run_path(str(docs / "tutorials" / "pulsator.py"))["fig"]
    figure.savefig(docs / "_static" / "readme.png", dpi=120)
