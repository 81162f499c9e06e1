"""``python -m astropy_nufft`` is the ``astropy-nufft`` command."""

import sys

from ._cli import main

if __name__ == "__main__":
    sys.exit(main())
