"""The exact solver: start-up, the papers' examples, and dense problems beside msolve alone."""

from __future__ import annotations

import tempfile
from pathlib import Path

import timing
from families import RADICALS, constrained

from polylang.algebra import msolve

EXAMPLES = Path(__file__).parent.parent / "examples"
# The row, and the paper's seconds.
ROWS = {
    (8, 2, 2, 1): 9,
    (12, 2, 2, 1): 30,
    (16, 2, 2, 1): 120,
    (7, 2, 2, 2): 92,
    (4, 2, 3, 1): 4,
    (5, 2, 3, 1): 28,
    (4, 2, 3, 2): 81,
}
REPEATS = 3


def small_problems() -> None:
    timing.table("whole process", "seconds")
    timing.row("`1+1`", timing.polylang("1+1", 5)[0])
    timing.row(
        "`examples/parrilo_sturmfels.pl`", timing.polylang((EXAMPLES / "parrilo_sturmfels.pl").read_text(), 5)[0]
    )
    for objective in RADICALS:
        timing.row(f"`{objective}`", timing.polylang(f"import test_functions; minimize {objective}", REPEATS)[0])
    seconds, answers = timing.polylang((EXAMPLES / "greuet_safey_el_din.pl").read_text(), REPEATS)
    slowest = max(answer["seconds"] for answer in answers)
    timing.row(f"`examples/greuet_safey_el_din.pl`: {len(answers)} problems, the slowest in {slowest:.2f}", seconds)


def dense_problems() -> None:
    timing.table("row", "the paper", "draw", "answer", "polylang", "msolve alone")
    for row, paper in ROWS.items():
        for attained in (False, True):
            problem = constrained(row, attained, seed=1)
            ours, [answer] = timing.polylang(problem.script(), REPEATS)
            with tempfile.NamedTemporaryFile("w") as file:
                file.write(problem.lagrange_system())
                file.flush()
                theirs, _ = timing.timed([str(msolve.executable()), "-f", file.name], repeats=REPEATS)
            draw = "attained" if attained else "dense"
            timing.row(row, "" if attained else paper, draw, f"{answer['status']}, {answer['guarantee']}", ours, theirs)


if __name__ == "__main__":
    small_problems()
    print()
    dense_problems()
