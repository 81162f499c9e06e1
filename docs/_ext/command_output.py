"""A directive that shows what the ``astropy-nufft`` command prints."""

import shlex
import subprocess
import sys

from docutils import nodes
from docutils.parsers.rst import Directive


class CommandOutput(Directive):
    required_arguments = 1
    final_argument_whitespace = True

    def run(self):
        (arguments,) = self.arguments
        command = [sys.executable, "-m", "astropy_nufft", *shlex.split(arguments)]
        done = subprocess.run(command, capture_output=True, text=True)
        if done.returncode:
            raise self.error(f"astropy-nufft {arguments} failed: {done.stderr}")
        text = f"$ astropy-nufft {arguments}\n{done.stdout.rstrip()}"
        return [nodes.literal_block(text, text, language="console")]


def setup(app):
    app.add_directive("command-output", CommandOutput)
    return {"parallel_read_safe": True}
