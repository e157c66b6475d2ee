"""CVXPY's own tests of a solver, with polylang as that solver. Name some tests to run only those."""

from __future__ import annotations

import sys
import time
from collections.abc import Callable, Iterator
from typing import Any
from unittest.mock import patch

import cvxpy
from cvxpy.tests import solver_test_helpers

import polylang

SECONDS = 60
_SOLVE = cvxpy.Problem.solve


def _lp_7(solver: str) -> None:
    """CVXPY's test of this problem imports SDPA, and runs only if that has multiple precision."""
    helper = solver_test_helpers.lp_7()
    helper.solve(solver)
    helper.verify_objective(places=4)


def tests() -> Iterator[tuple[str, Callable[[str], Any]]]:
    for group, members in vars(solver_test_helpers).items():
        for name in vars(members) if group.startswith("StandardTest") else ():
            if name.startswith("test_"):
                yield name.removeprefix("test_"), _lp_7 if name == "test_lp_7" else getattr(members, name)


def check(test: Callable[[str], Any], timeout: float | None = None) -> None:
    """The tests name a solver, and polylang is a method. They check residuals by problems with other solvers."""

    def solve(problem: cvxpy.Problem, solver: str | None = None, **options: Any) -> Any:
        if solver != polylang.__name__:
            return _SOLVE(problem, solver=solver, **options)
        value = _SOLVE(problem, method=solver, timeout=timeout, **options)
        assert problem.status != cvxpy.USER_LIMIT, "its point is not proved to be optimal"
        return value

    with patch.object(cvxpy.Problem, "solve", solve):
        test(polylang.__name__)


def main() -> None:
    chosen, passed = [(name, test) for name, test in tests() if name in sys.argv[1:] or not sys.argv[1:]], 0
    for name, test in chosen:
        start, verdict = time.monotonic(), "passes"
        try:
            check(test, SECONDS)
            passed += 1
        except Exception as error:
            verdict = f"FAILS: {type(error).__name__}: {' '.join(str(error).split())[:200]}"
        print(f"{name:<22}{time.monotonic() - start:6.2f} s  {verdict}", flush=True)
    print(f"{passed} of {len(chosen)} pass")


if __name__ == "__main__":
    main()
