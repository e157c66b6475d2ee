"""The command line: `arguments.py` reads it, `commands.py` runs it, and `ampl.py` has the form that AMPL uses."""

from polylang.cli.commands import main

__all__ = ["main"]
