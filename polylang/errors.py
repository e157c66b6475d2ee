"""The exceptions of polylang, and the places in a text that they point at."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass

from polylang.storable import Storable

_DISTRIBUTIONS = {"flint": "python-flint", "z3": "z3-solver", "mpl_toolkits": "matplotlib"}


def missing_library(error: ModuleNotFoundError) -> str:
    module = (error.name or "").partition(".")[0]
    name = _DISTRIBUTIONS.get(module, module)
    return f"this needs the library {name}, which is not installed: `pip install {name}`"


def closest(word: str, choices: Iterable[str], likeness: float = 0.6) -> str | None:
    """What a misspelt word may have meant."""
    from difflib import get_close_matches

    return next(iter(get_close_matches(word, choices, 1, likeness)), None)


@dataclass(frozen=True)
class Source(Storable):
    """A script's text, and the name that messages give it."""

    name: str
    text: str


@dataclass(frozen=True)
class Span(Storable):
    """The characters `start` to `end` (excluded) of a source."""

    source: Source
    start: int
    end: int

    @property
    def line(self) -> int:
        return self.source.text.count("\n", 0, self.start) + 1

    @property
    def column(self) -> int:
        return self.start - self.source.text.rfind("\n", 0, self.start)

    @property
    def text(self) -> str:
        return self.source.text[self.start : self.end]

    @property
    def dedented(self) -> str:
        """Its text as it would stand at the margin."""
        before = self.source.text[self.start - self.column + 1 : self.start]
        return self.text.replace("\n" + before[: len(before) - len(before.lstrip())], "\n")

    def to(self, last: Span) -> Span:
        return Span(self.source, self.start, last.end)

    def excerpt(self, width: int = 100) -> str:
        """The first line of the span with carets under it, cut to about `width` characters."""
        line = self.source.text[self.start - self.column + 1 :].partition("\n")[0]
        offset = self.column - 1
        if offset > width - 20:
            line, offset = "..." + line[offset - 40 :], 43
        if len(line) > width:
            line = line[:width] + "..."
        line = "".join(c if c.isprintable() else " " for c in line)
        carets = max(1, min(self.end - self.start, len(line) - offset))
        return f"    {line}\n    {' ' * offset}{'^' * carets}"


class PolylangError(Storable, Exception):
    """The base of every error that polylang raises. `str(error)` is the whole diagnostic."""

    def __init__(self, message: str, span: Span | None = None, hint: str | None = None) -> None:
        super().__init__(message)
        self.message, self.span, self.hint = message, span, hint

    def __str__(self) -> str:
        text = f"error: {self.message}"
        if span := self.span:
            text = f"{span.source.name}:{span.line}:{span.column}: {text}\n{span.excerpt()}"
        return f"{text}\nhint: {self.hint}" if self.hint else text


class InputError(PolylangError):
    """The text or a value is wrong: bad syntax, an unknown name, a division by zero, a limit."""


class UndefinedValue(InputError):
    """An operation has no value at these numbers, as 1/0 has none."""


class TooLarge(InputError):
    """A value is past a limit. It may well be defined."""


class AssertionFailed(PolylangError):
    """An `assert` statement's condition is false."""


class Unfinished(PolylangError):
    """A statement that is not a query ran out of time or memory. A query answers `unknown` instead."""


class Refusal(Exception):
    """A method can't answer. The message names the hypothesis that failed, and the scheduler tries the next one."""


class UnknownName(InputError, KeyError):
    """Python code asked for a name that has no value."""


class Undecided(PolylangError, ValueError):
    """Python code asked for the truth of a result that has none."""


class OutOfDomain(InputError, ValueError):
    """A number's method does not apply to it."""

    def __str__(self) -> str:
        return self.message
