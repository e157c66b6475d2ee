"""The problems of calculus.txt, each in a process of its own."""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path

import timing
from results import OURS, Run


def runs() -> Iterator[Run]:
    for block in Path(__file__).with_name("calculus.txt").read_text().split("\n\n")[1:]:
        heading, *lines = block.splitlines()
        for i, (script, status, *_) in enumerate((line.split(" | ") for line in lines), 1):
            seconds, answers = timing.polylang(script, limit=20)
            verdict = "right" if answers[-1]["status"] == status else "fails"
            yield Run("calculus", f"{heading.removeprefix('# ')} {i}", OURS, seconds, verdict, status)
