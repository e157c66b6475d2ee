"""NL's binary form, which AMPL writes by default, turned into the text form.

The header is text in both. After it, each letter is a byte, and is followed by its numbers as they lie in memory. The
layouts are those that AMPL's library MP reads, in `nl-reader.h`.
"""

from __future__ import annotations

import struct
from typing import Any

from polylang.errors import InputError, Source
from polylang.formats.ampl.header import LINES_IN_THE_HEADER, Lines, read_header
from polylang.formats.ampl.operators import COUNTED
from polylang.formats.lines import end_of

# The numbers that follow each letter, in the notation of `struct`.
_LAYOUTS = {"n": "d", "s": "h", "V": "iii", **dict.fromkeys("OJGS", "ii"), **dict.fromkeys("olvCLdxkK", "i")}
_LAYOUTS |= {"r": "", "b": ""}
_BOUNDS = {"0": "dd", "1": "d", "2": "d", "3": "", "4": "d", "5": "ii"}
_BYTE_ORDERS = {0: "=", 1: "<", 2: ">"}
_HAS_REALS = 4  # in the kind of a suffix


class _Decoder:
    def __init__(self, name: str, data: bytes) -> None:
        *opening, rest = data.split(b"\n", LINES_IN_THE_HEADER)
        self._name, self._data, self._at = name, data, len(data) - len(rest)
        self._lines = [line.decode("ascii", "replace").rstrip() for line in opening]
        self._header = read_header(Lines(self._source()))
        if self._header.arithmetic not in _BYTE_ORDERS:
            raise self._error("this file's numbers are not IEEE's", "have AMPL write the text form: `write gSTUB;`")
        self._order = _BYTE_ORDERS[self._header.arithmetic]
        self._layouts = _LAYOUTS | ({"o": "h"} if data.startswith((b"z", b"Z")) else {})

    def _source(self) -> Source:
        return Source(self._name, "\n".join([*self._lines, ""]))

    def _error(self, message: str, hint: str) -> InputError:
        return InputError(message, end_of(self._source()), hint)

    def _take(self, layout: str) -> tuple[Any, ...]:
        try:
            values = struct.unpack_from(self._order + layout, self._data, self._at)
        except struct.error:
            raise self._error("this file ends inside a segment", "it may have been cut short") from None
        self._at += struct.calcsize(self._order + layout)
        return values

    def _lettered(self, layouts: dict[str, str]) -> tuple[str, tuple[Any, ...]]:
        if (letter := self._take("c")[0].decode("latin-1")) not in layouts:
            message = f"byte {self._at} of this binary file is {letter!r}, and must be one of {', '.join(layouts)}"
            raise self._error(message, "what comes before it is shown in the text form")
        return letter, self._take(layouts[letter])

    def _write(self, start: str, values: tuple[Any, ...]) -> None:
        self._lines.append(start + " ".join(map(str, values)))

    def _copy(self, count: int, layout: str) -> None:
        for _ in range(count):
            self._write("", self._take(layout))

    def _item(self) -> None:
        """A segment's first line with its list, or one item of an expression."""
        letter, values = self._lettered(self._layouts)
        if letter == "S":
            [length] = self._take("I")
            values += ("_".join(self._take(f"{length}s")[0].decode("ascii", "replace").split()),)
        self._write(letter, values)
        if letter in "rb":
            for _ in range(self._header.constraints if letter == "r" else self._header.variables):
                kind, ends = self._lettered(_BOUNDS)
                self._write(f"{kind} ", ends)
        elif letter in "JGVS":
            self._copy(values[1], "ii" if letter == "S" and not values[0] & _HAS_REALS else "id")
        elif letter in "dxkK":
            self._copy(values[0], "id" if letter in "dx" else "i")
        elif letter == "o" and values[0] in COUNTED:
            self._copy(1, "i")

    def text_form(self) -> Source:
        while self._at < len(self._data):
            self._item()
        return self._source()


def in_text_form(name: str, data: bytes) -> Source:
    """The same model, with each float as the shortest decimal that rounds to it. Errors point into this text."""
    return _Decoder(name, data).text_form()
