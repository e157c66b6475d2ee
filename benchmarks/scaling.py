"""How the stages before the solver grow with the number of variables.

    python benchmarks/scaling.py [--sizes 1000 10000 100000] [--models linear chained]

Each model is read, and then taken through the other stages, in a process of its own. A figure is a stage's processor
time, and the peak memory during it, less what there was before reading. The status is 1 if one grows too fast.
It needs Linux.
"""

from __future__ import annotations

import argparse
import gc
import math
import multiprocessing
import re
import sys
import time
from collections.abc import Callable, Iterator
from itertools import pairwise
from pathlib import Path
from typing import Any

from polylang.errors import Source
from polylang.execution.races import Budget
from polylang.formats import problem_files
from polylang.questions.explanation import explain
from polylang.reductions.lowering.assumptions import without_assumptions
from polylang.reductions.presolve.problems import presolved
from polylang.shell.runtime.interpreter import Environment, Interpreter, parsed, query_of

GROWTH = 15  # for each factor of ten
LEAST = (0.05, 4.0)  # seconds and megabytes; a smaller figure is mostly noise, and counts as this

Stage = tuple[str, Callable[[], Any]]


def linear(n: int) -> str:
    """A cyclic linear program, with each row written out."""
    rows = ",\n  ".join(f"x[{i}] + 2x[{i % n + 1}] >= 1" for i in range(1, n + 1))
    return f"var x[1..{n}] in [0, 10]\nminimize sum(x) subject to {rows}"


def chained(n: int) -> str:
    """Rosenbrock's chain of squares."""
    return f"var x[1..{n}] in [-2, 2]\nminimize sum(100(x[i+1] - x[i]^2)^2 + (1 - x[i])^2 for i in 1..{n - 1})"


def defined(n: int) -> str:
    """A third of the variables name products of others, and a third name the running sums of those."""
    m = n // 3
    rows = f"s[1] == 0, (y[i] == x[i]*x[i+1] and s[i+1] == s[i] + y[i]) for i in 1..{m}"
    return f"var x[1..{m + 1}] in [-2, 2]\nvar y[1..{m}], s[1..{m + 1}]\nminimize s[{m + 1}] + sum(y) subject to {rows}"


def integers(n: int) -> str:
    """Each integer is bounded only through the next, and one row has them all."""
    rows = f"x[{n}] <= 9, sum(x) >= 5, x[i] <= x[i+1] for i in 1..{n - 1}"
    return f"var x[1..{n}]: integer >= 0\nminimize sum(x[i]^2 - x[i] for i in 1..{n}) subject to {rows}"


def mps(n: int) -> str:
    """The cyclic linear program in integers."""
    columns = (f" x{i} cost 1 r{i} 1\n x{i} r{(i - 1) % n} 2" for i in range(n))
    lines = ["NAME cycle", "ROWS", " N cost", *(f" G r{i}" for i in range(n)), "COLUMNS", " m 'MARKER' 'INTORG'"]
    lines += [*columns, " m 'MARKER' 'INTEND'", "RHS", *(f" rhs r{i} 1" for i in range(n))]
    return "\n".join([*lines, "BOUNDS", *(f" UP b x{i} 10" for i in range(n)), "ENDATA"])


def lp(n: int) -> str:
    """The cyclic linear program."""
    lines = ["Minimize", *(f" + x{i}" for i in range(n)), "Subject to"]
    lines += [f" r{i}: x{i} + 2 x{(i + 1) % n} >= 1" for i in range(n)]
    return "\n".join([*lines, "Bounds", *(f" x{i} <= 10" for i in range(n)), "End"])


MODELS = {model.__name__: model for model in (linear, chained, defined, integers, mps, lp)}


def stages(model: str, n: int) -> Iterator[Stage]:
    """In order: each must be run before the next is taken."""
    source, made = Source(f"model.{model}", MODELS[model](n)), {}

    def compiled() -> Any:
        interpreter = Interpreter(Environment(), ".", ())
        for statement in made["statements"][:-1]:
            interpreter.execute(statement, Budget())
        return interpreter.compiled(query_of(made["statements"][-1]))

    if problem_files.ending(source.name) in problem_files.MODULES:
        yield "read", lambda: made.update(query=problem_files.read(source))
    else:
        yield "read", lambda: made.update(statements=parsed(source, (), "."))
        yield "compile", lambda: made.update(query=compiled())
    yield "presolve", lambda: presolved(without_assumptions(made["query"]))
    yield "explain", lambda: explain(made["query"], Budget())
    yield "convert", lambda: problem_files.written(made["query"], "model.pl" if model == "mps" else "model.pip")


def _megabytes(field: str) -> float:
    return int(re.findall(rf"{field}:\s*(\d+)", Path("/proc/self/status").read_text())[0]) / 1024


def measured(model: str, n: int) -> dict[str, tuple[float, float]]:
    """The seconds and megabytes of each stage. The memory is counted from before the first."""
    gc.set_threshold(50_000)  # as the command line does
    for _, run in stages(model, 4):  # this loads the modules
        run()
    figures, before = {}, _megabytes("VmRSS")
    for stage, run in stages(model, n):
        gc.freeze()  # or one stage would pay for a sweep through what the others have made
        Path("/proc/self/clear_refs").write_text("5")  # this resets the peak
        start = time.process_time()
        run()
        figures[stage] = time.process_time() - start, _megabytes("VmHWM") - before
    return figures


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--sizes", nargs="+", type=int, default=[10**3, 10**4, 10**5])
    parser.add_argument("--models", nargs="+", choices=MODELS, default=list(MODELS))
    options, worst = parser.parse_args(), 0.0
    print("| model | stage |", *(f"{n:,} |" for n in options.sizes), "growth in time | in memory |")
    print("| --- " * (len(options.sizes) + 4) + "|")
    for model in options.models:
        with multiprocessing.Pool(1, maxtasksperchild=1) as pool:
            runs = {n: pool.apply(measured, (model, n)) for n in options.sizes}
        for stage in runs[options.sizes[0]]:
            growths = []
            for k, least in enumerate(LEAST):
                figures = [(n, max(run[stage][k], least)) for n, run in runs.items()]
                steps = ((b / a) ** (1 / math.log10(n / m)) for (m, a), (n, b) in pairwise(figures))
                growths.append(max(steps, default=0))
            cells = ["{:.2f} s, {:.0f} MB".format(*run[stage]) for run in runs.values()]
            print("|", " | ".join([model, stage, *cells, *(f"{x:.1f}" for x in growths)]), "|", flush=True)
            worst = max(worst, *growths)
    return int(worst > GROWTH)


if __name__ == "__main__":
    sys.exit(main())
