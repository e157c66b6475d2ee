"""JSON with exact numbers, in which each value can say where in the file it stands."""

from __future__ import annotations

import json
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any, TypeVar

from flint import fmpq

from polylang.algebra.numbers.rationals import parse_number
from polylang.errors import InputError, Source, Span
from polylang.formats.scanning import NUMBER, TYPOGRAPHY

T = TypeVar("T")
_RATIONAL = re.compile(rf"\+?(-?{NUMBER})(?://?([0-9]*[1-9][0-9]*))?")
_GAP = re.compile(r"[\s,:]*")


class _Numeral(str):
    """A number as it is written."""


class _Members(tuple[tuple[str, Any], ...]):
    """An object, with any key that repeats."""


_DECODER = json.JSONDecoder(
    parse_float=_Numeral, parse_int=_Numeral, parse_constant=_Numeral, object_pairs_hook=_Members, strict=False
)


@dataclass(frozen=True)
class Node:
    value: Any
    source: Source
    parent: Node | None = None
    position: int = 0
    """Among the parent's keys and values, or items."""

    @staticmethod
    def of(source: Source) -> Node:
        try:
            return Node(_DECODER.decode(source.text), source)
        except json.JSONDecodeError as error:
            before, rest, hint = source.text[: error.pos].rstrip(), source.text[error.pos :], None
            if rest.startswith(("/", "#")):
                hint = "JSON has no comments"
            elif before.endswith(",") and rest.startswith(("]", "}")):
                hint = "JSON has no comma after the last item"
            raise InputError(f"this is not JSON: {error.msg}", Span(source, error.pos, error.pos + 1), hint) from None
        except RecursionError:
            raise InputError("this file nests past the limit", Span(source, 0, 1)) from None

    @property
    def span(self) -> Span:
        text = self.source.text
        end = self.parent.span.start + 1 if self.parent else 0
        for _ in range(self.position + 1):
            start = gap.end() if (gap := _GAP.match(text, end)) else end
            end = _DECODER.raw_decode(text, start)[1]
        return Span(self.source, start, end)

    def expected(self, wanted: str) -> InputError:
        return InputError(f"expected {wanted}", self.span)

    def blamed(self, action: Callable[[], T]) -> T:
        """Run an action, and point its errors here. Finding the place is slow, so it waits for an error."""
        try:
            return action()
        except InputError as error:
            error.span = error.span or self.span
            raise

    def fields(self) -> dict[str, Node]:
        """Keys are read in lower case, and one whose value is null is absent."""
        if not isinstance(self.value, _Members):
            raise self.expected("an object")
        found: dict[str, Node] = {}
        for i, (key, value) in enumerate(self.value):
            if (name := key.strip().lower()) in found:
                raise InputError(f"the key `{name}` is there twice", Node(key, self.source, self, 2 * i).span)
            if value is not None:
                found[name] = Node(value, self.source, self, 2 * i + 1)
        return found

    def __getitem__(self, key: str) -> Node:
        if (found := self.fields().get(key)) is None:
            raise self.expected(f"an object with the key `{key}`")
        return found

    def __iter__(self) -> Iterator[Node]:
        """MATLAB writes a list of one number as that number."""
        if isinstance(self.value, _Numeral):
            return iter([self])
        if not isinstance(self.value, list):
            raise self.expected("a list")
        return (Node(item, self.source, self, i) for i, item in enumerate(self.value))

    def text(self) -> str:
        if not isinstance(self.value, str):
            raise self.expected("text")
        return self.value.translate(TYPOGRAPHY).strip()

    def number(self) -> fmpq:
        """Also from text such as "1/3", or Julia's {"num": 1, "den": 3}."""
        if isinstance(self.value, _Members) and self["den"].number():
            return self["num"].number() / self["den"].number()
        if not isinstance(self.value, str) or not (found := _RATIONAL.fullmatch(self.text())):
            raise self.expected("a number")
        return self.blamed(lambda: parse_number(found[1]) / parse_number(found[2] or "1"))

    def integer(self, low: int, high: int) -> int:
        if (q := self.number()).q != 1 or not low <= q <= high:
            raise self.expected(f"a whole number from {low} to {'the limit of ' * (high >= 20_000)}{high:,}")
        return int(q.p)
