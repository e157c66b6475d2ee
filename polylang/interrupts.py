"""Ctrl-C while the program has nothing to lose: it then ends at once.

A `KeyboardInterrupt` would print a traceback before the program can catch it, and can crash a compiled library that is
being imported. The package imports this module first, and it loads nothing, so that it acts as early as can be.
"""

import _signal  # type: ignore[import-not-found]  # `signal` would first load `enum`
import os
import sys

INTERRUPTED = 130


def _end(*_: object) -> None:
    try:
        os.write(2, b"interrupted\n")
    finally:
        os._exit(INTERRUPTED)


def end_at_once() -> None:
    """From now on, unless Ctrl-C is ignored, as it is in a background job."""
    if _signal.getsignal(_signal.SIGINT) is _signal.default_int_handler:
        _signal.signal(_signal.SIGINT, _end)


def raise_as_usual() -> None:
    """From now on there may be an answer to print, or a prompt to go back to."""
    if _signal.getsignal(_signal.SIGINT) is _end:
        _signal.signal(_signal.SIGINT, _signal.default_int_handler)


def _is_the_program() -> bool:
    """While Python looks for the module of `python -m`, only the original arguments have its name."""
    if sys.argv[:1] == ["-m"]:
        return sys.orig_argv[-len(sys.argv)] in ("polylang", "-mpolylang")
    return bool(sys.argv) and os.path.basename(sys.argv[0]) == "polylang"


if _is_the_program():
    end_at_once()
