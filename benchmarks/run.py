"""polylang beside its peers, one process at a time. It writes `results.csv`, and then prints the report.

A suite that is named is run again, and the others keep their rows. A peer that is not installed is left out.
"""

from __future__ import annotations

import argparse
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import calculus
import compare
import control
import inequalities
import local_minima
import models
import quantifiers
import quartics
import report
import results
import start_up
from results import Run
from suites import SUITES


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("suites", nargs="*", help="all by default")
    parser.add_argument("--models", type=Path, help="a folder of models, for the suite of that name")
    options = parser.parse_args()
    suites: dict[str, Callable[[], Iterator[Run]]] = {
        "start-up": start_up.runs,
        **{name: partial(compare.runs, name) for name in SUITES},
        "quartics": quartics.runs,
        "dense minima": local_minima.of_dense_polynomials,
        "black boxes": local_minima.of_black_boxes,
        **({"models": partial(models.runs, options.models)} if options.models else {}),
        "calculus": calculus.runs,
        "quantifiers": quantifiers.runs,
        "Lyapunov": control.runs,
        "inequalities": inequalities.runs,
    }
    if unknown := set(options.suites) - set(suites):
        parser.error(f"there is no suite {unknown.pop()}; there are {', '.join(suites)}")
    kept = results.saved() if options.suites else []
    for name in options.suites or suites:
        found = []
        for run in suites[name]():
            print(*run[:3], f"{run.seconds:.2f}", *run[4:], sep=" | ", flush=True)
            found.append(run)
        kept = sorted([*(run for run in kept if run.suite != name), *found], key=lambda run: report.position(run.suite))
        results.save(kept)
    report.main()


if __name__ == "__main__":
    main()
