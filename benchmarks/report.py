"""The summary table, the goals and the plot of docs/maintainers/performance.md, from `results.csv`."""

from __future__ import annotations

import statistics
from collections.abc import Iterator, Sequence
from pathlib import Path

import results
import timing
from results import OURS, Run
from suites import SUITES

PLOT = Path(__file__).parents[1] / "docs" / "pictures" / "benchmark.png"
_ORDER = [
    "start-up",
    *SUITES,
    "quartics",
    "dense minima",
    "black boxes",
    "models",
    "calculus",
    "quantifiers",
    "Lyapunov",
]
_START_UP, _SLOW, _FAR_SOONER = 0.3, 5.0, 10


def position(suite: str) -> int:
    return _ORDER.index(suite) if suite in _ORDER else len(_ORDER)


def _solvers(runs: Sequence[Run]) -> list[str]:
    return sorted({run.solver for run in runs}, key=lambda name: (name != OURS, name.lower()))


def _cell(own: Sequence[Run], ours: dict[str, Run]) -> str:
    """Right answers of those that it applies to, and in brackets how many of them polylang had later, or not at all."""
    right = [run for run in own if run.verdict == "right"]
    wins = sum(run.seconds < ours[run.case].seconds or ours[run.case].verdict != "right" for run in right)
    return f"{len(right)} of {len(own)}" + f" ({wins})" * bool(wins)


def summary(runs: Sequence[Run]) -> None:
    timing.table("suite", "polylang", "median seconds", "most", "the peers")
    for suite in dict.fromkeys(run.suite for run in runs if run.suite != "start-up"):
        group = [run for run in runs if run.suite == suite and "black box" not in run.solver]
        ours = {run.case: run for run in group if run.solver == OURS}
        cells = {name: _cell([run for run in group if run.solver == name], ours) for name in _solvers(group)}
        times = [run.seconds for run in ours.values() if run.verdict == "right"]
        figures = cells.pop(OURS), f"{statistics.median(times):.2g}", f"{max(times):.2g}"
        timing.row(suite, *figures, ", ".join(f"{name} {cell}" for name, cell in cells.items()))


def _against_msolve(runs: Sequence[Run]) -> Iterator[str]:
    ours = {(run.suite, run.case): run.seconds for run in runs if run.solver == OURS}
    theirs = [run for run in runs if run.solver == "msolve" and run.suite in ("dense", "attained")]
    pairs = [(run, ours[run.suite, run.case]) for run in theirs if run.verdict != "skipped"]
    slow = [(run, seconds) for run, seconds in pairs if run.seconds > _SLOW]
    for run, seconds in pairs:
        if run.suite == "attained" and seconds > run.seconds + _START_UP:
            yield f"attained {run.case}: {seconds} s, and msolve {run.seconds} s"
    near = [(run, seconds) for run, seconds in slow if run.seconds < _FAR_SOONER * seconds]
    yield f"msolve takes over {_SLOW} s on {len(slow)} rows, and {_FAR_SOONER} times as long on {len(slow) - len(near)}"
    yield from (f"  but on {run.suite} {run.case}: {seconds} s, and msolve {run.seconds} s" for run, seconds in near)


def goals(runs: Sequence[Run]) -> None:
    print(*_against_msolve(runs), sep="\n")
    for run in runs:
        if run.suite in ("start-up", "quartics", "dense minima", "black boxes"):
            evaluations = f", {run.size:,} evaluations" if run.size else ""
            print(f"{run.suite}, {run.case}, {run.solver}: {run.seconds} s; {run.answer}{evaluations}")


def plot(runs: Sequence[Run]) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(10, 3.8), layout="constrained")
    cap = max(run.seconds for run in runs if run.verdict != "skipped")
    for axes, is_small in zip(figure.subplots(1, 2), (True, False), strict=True):
        group = [run for run in runs if (run.suite == "textbook") == is_small]
        for i, solver in enumerate(_solvers(runs)):
            if times := sorted(run.seconds for run in group if (run.solver, run.verdict) == (solver, "right")):
                counts = [*range(len(times) + 1), len(times)]
                axes.step(
                    [times[0], *times, cap], counts, f"C{i}", where="post", label=solver, linewidth=1.2 if i else 2.6
                )
        total = sum(run.solver == OURS for run in group)
        title = f"{total} textbook problems" if is_small else f"{total} rows of the papers' tables"
        axes.set(title=title, xscale="log", xlabel="seconds", ylabel="right answers within that time", ylim=(0, None))
        axes.grid(alpha=0.25)
    figure.legend(*figure.axes[0].get_legend_handles_labels(), loc="outside right center", frameon=False)
    figure.savefig(PLOT, dpi=110, metadata={"Software": None})


def main() -> None:
    summary(runs := results.saved())
    print()
    goals(runs)
    if {run.suite for run in runs} >= set(SUITES):
        plot([run for run in runs if run.suite in SUITES])


if __name__ == "__main__":
    main()
