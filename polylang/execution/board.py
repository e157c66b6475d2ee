"""A value that a process shares with the workers it has forked. Each can post it, and read it at any time."""

from __future__ import annotations

import mmap
import pickle
import struct
import zlib
from typing import Generic, TypeVar

from polylang.storable import dumps

T = TypeVar("T")

_BYTES = 2**22
_HEADER = struct.Struct("II")  # the length and the checksum


class Board(Generic[T]):
    """A reader may be killed at any moment, so there is no lock. One that meets a half-written value keeps its last."""

    def __init__(self, value: T) -> None:
        self._value = value
        self._memory = mmap.mmap(-1, _HEADER.size + _BYTES)

    def post(self, value: T) -> None:
        """A value that is too large reaches only the workers that are forked later."""
        self._value, data = value, dumps(value)
        data = data if len(data) <= _BYTES else b""
        self._memory[: _HEADER.size + len(data)] = _HEADER.pack(len(data), zlib.crc32(data)) + data

    def read(self) -> T:
        length, checksum = _HEADER.unpack_from(self._memory)
        data = self._memory[_HEADER.size : _HEADER.size + length]
        if data and zlib.crc32(data) == checksum:
            self._value = pickle.loads(data)
        return self._value
