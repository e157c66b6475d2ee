"""Which format a file has, by the ending of its name."""

from __future__ import annotations

import os
from importlib import import_module
from typing import Protocol, cast

from polylang.errors import InputError, Source, Span
from polylang.model.query import Query

MODULES = {".dat-s": "sdpa", ".json": "poema", ".pip": "pip", ".lp": "pip", ".ms": "msolve_files"}


class _Format(Protocol):
    def read(self, source: Source) -> Query: ...

    def write(self, query: Query) -> str: ...


def ending(path: str) -> str:
    return os.path.splitext(path)[1].lower()


def _module(name: str) -> _Format:
    return cast(_Format, import_module(f"polylang.formats.{name}"))


def read(source: Source) -> Query:
    try:
        if not source.text.strip():
            raise InputError("this file is empty")
        return _module(MODULES[ending(source.name)]).read(source)
    except InputError as error:
        error.span = error.span or Span(source, 0, 1)
        raise
    except RecursionError:
        raise InputError("this file nests past the limit", Span(source, 0, 1)) from None


def written(query: Query, path: str) -> str:
    if ending(path) == ".lp" and max(e.degree for e in query.expressions) > 1:
        raise InputError("only linear problems are written as .lp", hint="write .pip")
    return _module("scripts" if ending(path) == ".pl" else MODULES[ending(path)]).write(query)
