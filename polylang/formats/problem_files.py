"""Which format a file has, by the ending of its name."""

from __future__ import annotations

import os
from collections.abc import Callable
from importlib import import_module
from typing import Protocol, TypeVar, cast

from polylang import limits
from polylang.errors import InputError, Source, Span
from polylang.model.query import Query
from polylang.syntax import reading

T = TypeVar("T")

_BOTH_WAYS = {".dat-s": "sdpa", ".json": "poema", ".pip": "pip", ".lp": "pip", ".ms": "msolve_files"}
MODULES = {**_BOTH_WAYS, ".nl": "ampl", ".mps": "mps", ".qps": "mps", ".smt2": "smt"}
WRITTEN = {**_BOTH_WAYS, ".nl": "ampl.writing", ".mps": "mps_writing", ".qps": "mps_writing"}
# What each is, and how to get from it to a format that is read.
FOREIGN = {
    ".gms": ("a GAMS model", "GAMS's solver CONVERT writes it as .nl, with the option `amplnl`; then run that file"),
    ".osil": ("an OSiL model", 'SCIP converts it: scip -c "read model.osil write problem model.nl quit"'),
}
_BYTES_FOR_A_HEADER = 2**16


class _Format(Protocol):
    def read(self, source: Source) -> Query: ...

    def write(self, query: Query) -> str: ...


def ending(path: str) -> str:
    """That of a compressed file is the one before .gz."""
    return os.path.splitext(reading.unpacked_name(path))[1].lower()


def files_of(path: str) -> list[str]:
    """This one, and those beside it that are read with it."""
    stem = os.path.splitext(reading.unpacked_name(path))[0]
    return [path, f"{stem}.col", f"{stem}.row"] if ending(path) == ".nl" else [path]


def _module(name: str) -> _Format:
    return cast(_Format, import_module(f"polylang.formats.{name}"))


def source_of(path: str) -> Source:
    """The text of a script or a problem, unless its format is one that is not read."""
    data = reading.read_bytes(path)
    if ending(path) in FOREIGN:
        kind, way = FOREIGN[ending(path)]
        raise InputError(f"{path} is {kind}, and polylang does not read that format", hint=way)
    if ending(path) == ".nl" and data[:1].lower() in (b"b", b"z"):
        from polylang.formats.ampl.binary import in_text_form

        limits.check(len(data), limits.FILE_BYTES, f"the size of {path} in bytes")
        return in_text_form(path, data)
    return reading.from_bytes(path, data)


def opening_of(path: str) -> Source:
    """Enough of an NL file for its header, which is text in both forms. The rest is not decoded."""
    opening = reading.read_bytes(path)[:_BYTES_FOR_A_HEADER]
    if opening[:1].lower() in (b"g", b"b", b"z") and opening[1:2] != b"\0":
        return reading.from_text(path, opening.decode("ascii", "replace"))
    return source_of(path)  # an editor has saved it in its own encoding


def placed(source: Source, reader: Callable[[Source], T]) -> T:
    """What a reader gives. An error that has no better place gets the start of the file."""
    try:
        if not source.text.strip():
            raise InputError("this file is empty")
        return reader(source)
    except InputError as error:
        error.span = error.span or Span(source, 0, 1)
        raise
    except RecursionError:
        raise InputError("this file nests past the limit", Span(source, 0, 1)) from None


def read(source: Source) -> Query:
    """Its `hidden` variables are the reader's own."""
    return placed(source, _module(MODULES[ending(source.name)]).read)


def written(query: Query, path: str) -> list[str]:
    """The text of each of the `files_of` this path."""
    if ending(path) == ".pl":
        return [_module("scripts").write(query)]
    if ending(path) == ".nl":
        from polylang.formats.ampl.writing import write

        return write(query)
    if not query.is_plain:
        raise InputError("that format has no parameters or quantifiers, and no function given by cases")
    if ending(path) == ".lp" and max(e.degree for e in query.expressions) > 1:
        raise InputError("only linear problems are written as .lp", hint="write .pip")
    return [_module(WRITTEN[ending(path)]).write(query)]
