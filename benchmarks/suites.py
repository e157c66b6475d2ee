"""The problems of the comparison."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path

import families


@dataclass(frozen=True)
class Case:
    name: str
    script: str
    sizes: tuple[int, ...] = ()
    """A peer that runs out of time is not given the cases that are at least as large in each of these."""
    paper_seconds: float | None = None


def _name(row: tuple[int, ...]) -> str:
    return ", ".join(map(str, row))


def textbook() -> Iterator[Case]:
    for line in Path(__file__).with_name("textbook.pl").read_text().splitlines()[1:]:
        script, name = line.split("  # ")
        yield Case(name, script)


def dense() -> Iterator[Case]:
    for row, seconds in families.DENSE.items():
        yield Case(_name(row), families.constrained(row, False, seed=1), (*row, -row[-1]), seconds)


def attained() -> Iterator[Case]:
    for row, seconds in families.DENSE.items():
        if row[1] % 2 == 0 or row[2] % 2 == 0:
            yield Case(_name(row), families.constrained(row, True, seed=1), (*row, -row[-1]), seconds)


def coercive() -> Iterator[Case]:
    for row, seconds in families.COERCIVE.items():
        yield Case(_name(row), f"minimize {families.coercive(*row, 100, seed=1)}", row, seconds)


def pencils() -> Iterator[Case]:
    for (size, rank, n), seconds in families.PENCILS.items():
        script = f"A = {families.pencil(size, n, seed=1)}\nfind subject to A >> 0, rank(A) <= {rank}"
        yield Case(_name((size, rank, n)), script, (size, n), seconds)


def radicals() -> Iterator[Case]:
    for objective in families.RADICALS:
        yield Case(objective.partition("(")[0], f"import test_functions; f = {objective}; minimize f")


SUITES: dict[str, Callable[[], Iterator[Case]]] = {
    suite.__name__: suite for suite in (textbook, dense, attained, coercive, pencils, radicals)
}
