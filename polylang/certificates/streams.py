"""The JSON of a large file, whose logs wait on the disk. The checksum and the rules read them from there."""

from __future__ import annotations

import json
import os
from collections.abc import Iterator
from typing import IO, Any

from polylang.proofs.invalid import Invalid

_DEPTH_OF_A_FIELD = 6  # the file, its theorems, one of them, its steps, one of those, and a list in that
_DEEPEST, _BATCH = 1000, 256
TWICE = "the file is malformed: a key, a monomial or a position is there twice"


def canonical(data: Any, **options: Any) -> str:
    """The text of which the checksum is taken."""
    return json.dumps(data, sort_keys=True, separators=(",", ":"), **options)


class Spooled:
    """A long list, as batches of entries in a temporary file."""

    def __init__(self, spool: IO[bytes]) -> None:
        self._spool, self._places = spool, list[tuple[int, int]]()

    def extend(self, entries: list[Any]) -> None:
        if entries:
            start = self._spool.seek(0, os.SEEK_END)
            self._places.append((start, self._spool.write(canonical(entries)[1:-1].encode())))

    def batches(self) -> Iterator[bytes]:
        """Their canonical texts, without brackets."""
        for start, size in self._places:
            self._spool.seek(start)
            yield self._spool.read(size)

    def __iter__(self) -> Iterator[Any]:
        for batch in self.batches():
            yield from json.loads(b"[" + batch + b"]")


def streamed(file: Any, spool: IO[bytes]) -> Any:
    """As `json.load` gives it, but that a long list in a step is `Spooled`. Raises `ValueError` if it is not JSON."""
    import ijson

    current: Any = []
    outer: list[tuple[Any, str | None]] = []
    key, log, is_spooled = None, Spooled(spool), False
    try:
        for event, value in ijson.basic_parse(file, use_float=False):
            if event == "map_key":
                if (key := value) in current:
                    raise Invalid(TWICE)
                continue
            if event in ("start_array", "start_map"):
                outer.append((current, key))
                current, key = [] if event == "start_array" else {}, None
                if len(outer) == _DEPTH_OF_A_FIELD:
                    log, is_spooled = Spooled(spool), False
                elif len(outer) > _DEEPEST:
                    raise RecursionError
                continue
            if event in ("end_array", "end_map"):
                value = current
                if len(outer) == _DEPTH_OF_A_FIELD and is_spooled:
                    log.extend(current)
                    value = log
                current, key = outer.pop()
            if key is not None:
                current[key] = value
                continue
            current.append(value)
            if len(current) == _BATCH and len(outer) == _DEPTH_OF_A_FIELD and outer[3][1] == "steps":
                log.extend(current)
                current, is_spooled = [], True
    except ijson.JSONError as error:
        raise ValueError(" ".join(str(error).split()[:20])) from None
    return current[0]
