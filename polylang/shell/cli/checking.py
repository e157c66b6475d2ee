"""The command `polylang check`."""

from __future__ import annotations

import gzip
import os
import zlib
from argparse import Namespace
from typing import IO, Any

from polylang import limits
from polylang.certificates.checking import checked, checked_in_a_stream
from polylang.errors import InputError
from polylang.execution.processes import Stopped
from polylang.proofs.invalid import Invalid
from polylang.proofs.verdicts import Verdict, report
from polylang.shell.runtime.supervision import Options, guarded
from polylang.syntax import reading

_LARGEST_READ_WHOLE = 2**21  # bytes


def _opened(path: str | None) -> Any:
    if path is None:
        return os.fdopen(os.dup(0), "rb")
    return open(path, "rb") if reading.unpacked_name(path) == path else gzip.open(path)


def _verdicts(name: str, file: IO[bytes]) -> list[Verdict]:
    start = file.read(_LARGEST_READ_WHOLE)
    if len(start) < _LARGEST_READ_WHOLE:
        return checked(reading.from_bytes(name, start))
    return checked_in_a_stream(name, start, file)


def outcome(options: Namespace) -> tuple[bool, str]:
    """Whether every step of the file holds, and what is to be printed."""
    name = options.path or "<stdin>"

    def unreadable(error: Exception) -> InputError:
        return InputError(f"can't read {name}: {getattr(error, 'strerror', None) or error}")

    def job() -> tuple[bool, str]:
        try:
            return True, report(_verdicts(name, file), options.all)
        except Invalid as error:
            return False, f"not proved: {error}"
        except (OSError, EOFError, zlib.error) as error:
            raise unreadable(error) from None
        except (ArithmeticError, ValueError) as error:  # FLINT's refusals, of numbers that are too large for it
            return False, f"not proved: a step can't be computed ({error})"

    try:
        file = _opened(options.path)
    except (OSError, ValueError) as error:
        raise unreadable(error) from None
    # A stranger's file gets limits even where none were asked for.
    settings = Options(options.timeout or limits.CHECK_SECONDS, memory=options.memory or limits.CHECK_BYTES)
    try:
        with file:
            return guarded(job, settings)
    except Stopped as stopped:
        return False, f"not proved: {stopped}; --timeout and --memory allow more"
