"""The check of a file of any version and any size."""

from __future__ import annotations

import codecs
import json
from collections.abc import Iterator
from contextlib import contextmanager
from typing import IO, Any

from polylang.certificates import files
from polylang.certificates.streams import streamed
from polylang.errors import InputError, Source
from polylang.proofs.goals import Derivation
from polylang.proofs.invalid import Invalid
from polylang.proofs.reading import storage
from polylang.proofs.verdicts import Verdict, verdict_on


def theorems_in(data: Any, name: str) -> list[Derivation]:
    """Raises `InputError` if it is no certificate, and `Invalid` if it is a broken or altered one."""
    if isinstance(data, dict) and data.get("version") == storage.VERSION:
        files.check_seal(data, name, files.FORMAT, storage.VERSION)
        return storage.theorems_in(data)
    from polylang.certificates import migration

    return migration.theorems_in(data, name)


@contextmanager
def _within_the_stack() -> Iterator[None]:
    try:
        yield
    except RecursionError:
        raise Invalid("the file nests too deeply") from None


def _verdicts(data: Any, name: str) -> list[Verdict]:
    theorems, verdicts = theorems_in(data, name), []
    for place, theorem in enumerate(theorems, 1):
        try:
            verdicts.append(verdict_on(theorem))
        except Invalid as error:
            raise Invalid(f"in theorem {place}, " * (len(theorems) > 1) + str(error)) from None
    return verdicts


def checked(source: Source) -> list[Verdict]:
    """One for each theorem. Raises `Invalid` if any fails."""
    with _within_the_stack():
        return _verdicts(files.loaded(source), source.name)


class _InUtf8:
    """A file of which the first bytes have been read, without any byte order mark."""

    def __init__(self, start: bytes, rest: IO[bytes]) -> None:
        self._start, self._rest = start, rest
        self._decoder = codecs.getincrementaldecoder(json.detect_encoding(start))()

    def read(self, size: int) -> bytes:
        if not size:
            return b""
        data, self._start = self._start or self._rest.read(size), b""
        text = self._decoder.decode(data, final=not data)
        return self.read(size) if data and not text else text.encode()


def checked_in_a_stream(name: str, start: bytes, rest: IO[bytes]) -> list[Verdict]:
    """The same for a large file, of which only the statements and a few entries of a log are in memory at once."""
    import tempfile

    with _within_the_stack(), tempfile.TemporaryFile() as spool:
        try:
            data = streamed(_InUtf8(start, rest), spool)
        except (ValueError, TypeError) as error:
            raise InputError(f"{name} is not the JSON of a certificate: {error}") from None
        return _verdicts(data, name)
