"""The command line: `arguments.py` reads it, `commands.py` runs it, and `ampl.py` has the form that AMPL uses."""

from polylang.shell.cli.commands import ANSWERED, BAD_INPUT, FAILED, INTERRUPTED, PIPE_CLOSED, UNKNOWN, main, run

__all__ = ["ANSWERED", "BAD_INPUT", "FAILED", "INTERRUPTED", "PIPE_CLOSED", "UNKNOWN", "main", "run"]
