"""The data file: a row for each solver on each problem."""

from __future__ import annotations

import csv
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

PATH = Path(__file__).with_name("results.csv")
OURS = "polylang"


class Run(NamedTuple):
    suite: str
    case: str
    solver: str
    seconds: float
    verdict: str
    """`right` for an answer that agrees with polylang's proved one; or `differs`, `fails`, `timeout`, `skipped`."""
    answer: str = ""
    size: int | None = None
    """The evaluations of a black box; the characters of a proof or of a formula."""


def saved() -> list[Run]:
    if not PATH.exists():
        return []
    with PATH.open(newline="") as file:
        _, *rows = csv.reader(file)
    return [Run(*row[:3], float(row[3]), *row[4:6], int(row[6]) if row[6] else None) for row in rows]


def save(runs: Iterable[Run]) -> None:
    with PATH.open("w", newline="") as file:
        rows = (run._replace(seconds=float(f"{run.seconds:.3g}")) for run in runs)
        csv.writer(file, lineterminator="\n").writerows([Run._fields, *rows])
