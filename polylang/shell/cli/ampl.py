"""`polylang STUB -AMPL name=value ...`, as modelling tools call a solver."""

from __future__ import annotations

import argparse
import os
import re
import shlex
from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

from polylang.errors import InputError
from polylang.shell.cli.arguments import digit_count, gap, seconds, size

_ENVIRONMENT = "polylang_options"


def _natural(text: str) -> int:
    if not (text.isascii() and text.isdigit() and len(text) < 20):
        raise argparse.ArgumentTypeError(f"expected a natural number, found {text!r}")
    return int(text)


def _method(text: str) -> str:
    from polylang.engine.table import method_words

    if text.lower() not in method_words():
        raise argparse.ArgumentTypeError(f"expected one of {', '.join(method_words())}, found {text!r}")
    return text.lower()


class _Option(NamedTuple):
    read: Callable[[str], Any]
    meaning: str
    synonyms: tuple[str, ...] = ()


_OPTIONS = {
    "timeout": _Option(seconds, "the seconds allowed", ("timelimit", "timelim", "time_limit", "maxtime", "lim:time")),
    "memory": _Option(size, "the memory allowed, such as 500M or 2G"),
    "workers": _Option(_natural, "local processes", ("threads", "tech:threads")),
    "digits": _Option(digit_count, "the digits that a certified answer aims at"),
    "mipgap": _Option(gap, "the relative gap to stop at, such as 0.01", ("gap", "mip:gap", "mip_rel_gap")),
    "method": _Option(_method, "as after `using`"),
    "objno": _Option(_natural, "the objective, from 1; 0 asks for any feasible point", ("obj:no",)),
    "fractions": _Option(_natural, "0 takes 0.3333333333333333 as it stands, and not as 1/3"),
    "outlev": _Option(_natural, "1 prints the points too", ("tech:outlev",)),
    "wantsol": _Option(_natural, "has no effect, since STUB.sol is always written", ("tech:wantsol",)),
}
_NAMES = {word: name for name, option in _OPTIONS.items() for word in (name, *option.synonyms)}


def listing() -> str:
    """What `polylang -=` prints."""
    return "\n".join(
        f"{name:9} {option.meaning}" + (f" (also {', '.join(option.synonyms)})" if option.synonyms else "")
        for name, option in _OPTIONS.items()
    )


def _pairs(text: str) -> Iterator[tuple[str, str]]:
    """AMPL's users write name=value, name = value or name value."""
    try:
        words = iter(shlex.split(re.sub(r"\s*=\s*", " ", text)))
    except ValueError:
        raise InputError("a quotation mark in the options is never closed") from None
    return ((word, next(words, "")) for word in words)


def _chosen(words: Sequence[str]) -> dict[str, Any]:
    """The command line has the last word."""
    chosen = {}
    for word, text in _pairs(" ".join([os.environ.get(_ENVIRONMENT, ""), *words])):
        if word.lower() not in _NAMES:
            raise InputError(f"there is no option `{word}`", hint=f"the options are {', '.join(_OPTIONS)}")
        name = _NAMES[word.lower()]
        try:
            chosen[name] = _OPTIONS[name].read(text)
        except argparse.ArgumentTypeError as error:
            raise InputError(f"the option {word}: {error}") from None
    return chosen


def solve(arguments: Sequence[str]) -> None:
    """The answer's status is in the file, whatever it is."""
    from polylang.shell.runtime.ampl import Settings, refuse_options, solve_stub
    from polylang.shell.runtime.supervision import Options

    if not (words := [word for word in arguments if word not in ("-AMPL", "-s", "-e")]):
        raise InputError("name the problem", hint="polylang STUB -AMPL reads STUB.nl")
    try:
        get = _chosen(words[1:]).get
    except InputError as error:
        print(refuse_options(words[0], error))
        return
    options = Options(
        get("timeout"), get("digits"), memory=get("memory"), workers=get("workers") or None, gap=get("mipgap")
    )
    settings = Settings(options, get("method"), get("objno"), bool(get("outlev")), get("fractions") != 0)
    print(solve_stub(words[0], settings))
