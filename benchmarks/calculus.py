"""The problems of calculus.txt, each in a process of its own."""

from __future__ import annotations

import statistics
from pathlib import Path

import timing


def main() -> None:
    sections: dict[str, list[tuple[float, bool]]] = {}
    for block in Path(__file__).with_name("calculus.txt").read_text().split("\n\n")[1:]:
        heading, *lines = block.splitlines()
        for script, status, *_ in (line.split(" | ") for line in lines):
            seconds, answers = timing.polylang(script, limit=20)
            sections.setdefault(heading.removeprefix("# "), []).append((seconds, answers[-1]["status"] == status))
    sections["all"] = [run for runs in sections.values() for run in runs]
    timing.table("problems", "answered", "median", "slowest")
    for name, runs in sections.items():
        times, answered = zip(*runs, strict=True)
        timing.row(name, f"{sum(answered)} of {len(runs)}", statistics.median(times), max(times))


if __name__ == "__main__":
    main()
