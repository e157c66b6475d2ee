"""The differential campaign: the same number of random problems for each method, each checked by an oracle.

`ledger.json` has where each method's seeds start and how far they have got, and what came of them. A run goes on
from there, so it can be stopped at any time. Each wrong answer is printed, and its seed stays in the ledger, to be
tried again by the next run.
"""

import argparse
import gc
import importlib
import json
import os
import sys
import time
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

import judges
import z3
from forks import spawn_guard
from random_problems import draw_any_kind

import polylang
from polylang.execution import tasks
from polylang.execution.processes import Worker

LEDGER = Path(__file__).with_name("ledger.json")
PROBLEMS, PIECE = 100_000, 100
_UNNEEDED = (
    "shell.cli",
    "formats",
    "shell.notebook",
    "render.plots",
    "shell.repl",
    "shell.runtime.cluster",
    "shell.runtime.pictures",
)
_UNNEEDED += ("expressions.in_sympy", "syntax.highlighting")
# The tests give the judges ample time. Here the few hard problems would take most of it, so they stay open instead.
SECONDS = {
    "judges": {"SECONDS": 10, "AIMED_SECONDS": 2.6, "BRIEF_SECONDS": 0.7}
    | {"SECOND_OPINION_SECONDS": 0.7, "ORACLE_SECONDS": 0.4},
    "conic_problems": {"SECONDS": 1.5, "ORACLE_SECONDS": 0.7},
    "fit_problems": {"SECONDS": 10},
    "inequality_problems": {"SECONDS": 1.0},
    "parametric_problems": {"SECONDS": 6, "ORACLE_SECONDS": 2},
    "partial_problems": {"SECONDS": 2.6},
    "periodic_problems": {"SECONDS": 2.6},
    "quantified_checks": {"SECONDS": 2.6, "ORACLE_SECONDS": 0.3},
    "semi_infinite_problems": {"SECONDS": 1.0},
    "sparse_problems": {"SECONDS": 10},
    "cone_problems": {"SECONDS": 4},
}


def _among(judge, period, *residues):
    """The judge on those of its seeds that leave one of these residues."""
    return lambda k: judge(k // len(residues) * period + residues[k % len(residues)])


def _in_turn(*parts):
    return lambda k: parts[k % len(parts)](k // len(parts))


def _of_any_kind(judge):
    return partial(judge, draw=draw_any_kind)


def _planted(method):
    return partial(judges.judge_planted, method=method)


_ON_BOXES = _among(judges.judge_aimed, 6, 0, 1)
PARTS = {
    "exact": _among(_of_any_kind(judges.judge), 10, 0, 1, 2, 4, 5, 6, 7, 8, 9),
    "linear": judges.judge_linear,
    "convex": judges.judge_convex,
    "regression": judges.judge_fit,
    "lmi": _among(judges.judge, 10, 3),
    "minima": _planted("exact"),
    "homotopy": _in_turn(_among(judges.judge_aimed, 6, 4), _planted("homotopy")),
    "sos": _among(judges.judge_aimed, 6, 2, 3, 5),
    "sparse": judges.judge_sparse,
    "semidefinite": judges.judge_pencil,
    "quadratic": judges.judge_polar,
    "fitting": _in_turn(_planted("chebyshev"), _planted("legendre")),
    "calculus": judges.judge_calculus,
    "interval": _planted("interval"),
    "branching": _in_turn(*[_among(judges.judge_branching, 3, k) for k in range(3)], _ON_BOXES),
    "integer": judges.judge_integer,
    "brackets": judges.judge_brackets,
    "parametric": judges.judge_parametric,
    "cylindrical": _in_turn(judges.judge_quantified, _of_any_kind(judges.judge_decomposed)),
    "exchange": judges.judge_semi_infinite,
    "conic": judges.judge_conic,
    "inequalities": judges.judge_inequality,
    "local": _of_any_kind(judges.judge_presolved),
    "constants": _in_turn(*[judges.judge_best_constant] * 4, judges.judge_rational_fit),
    "periods": _in_turn(judges.judge_periodic_set, judges.judge_periodic_integers),
    "domains": judges.judge_partial,
}
"""From a seed to a verdict: for each folder of `polylang/methods`, and for what all must know of partial functions."""


def _prepare():
    """Every query forks. What is not loaded by then, each would load again."""
    Worker._start_guard = spawn_guard
    tasks.limit_threads()
    root = Path(polylang.__file__).parent
    for path in sorted(root.rglob("[!_]*.py")):
        if not (name := ".".join(path.relative_to(root).with_suffix("").parts)).startswith(_UNNEEDED):
            importlib.import_module(f"polylang.{name}")
    for name in ("clarabel", "highspy", "scipy.optimize", "scipy.sparse.linalg", "scipy.spatial", "threadpoolctl"):
        importlib.import_module(name)
    for name, limits in SECONDS.items():
        vars(sys.modules[name]).update(limits)
    z3.Tactic("qfnra-nlsat").solver().check(z3.Real("x") ** 2 == 2)
    gc.freeze()


def _judged(name, seed):
    start, verdict = time.monotonic(), PARTS[name](seed)
    verdict.tally["milliseconds"] += round(1000 * (time.monotonic() - start))
    return verdict


def _run(pool, name, seeds, is_verbose):
    """The tally, and the seeds that were wrong."""
    tally, wrong = Counter(), []
    for seed, verdict in zip(seeds, pool.map(partial(_judged, name), seeds), strict=True):
        tally.update(verdict.tally)
        wrong += [seed] * bool(verdict.faults)
        for line in [*(f"WRONG: {fault}" for fault in verdict.faults), *verdict.remarks * is_verbose]:
            print(name, seed, line, flush=True)
    return tally, wrong


def table(ledger):
    columns = ["problems", "settled", "partial", "open", "refused", "failed as first run", "wrong"]
    tallies = {name: Counter(entry["tally"]) for name, entry in ledger.items()}
    for name, entry in ledger.items():
        tallies[name]["failed as first run"] = len(entry["wrong"]) + len(entry.get("mended", []))
    whole = sum(tallies.values(), Counter())
    rows = [[name, *(f"{tally[key]:,}" for key in columns)] for name, tally in {**tallies, "all": whole}.items()]
    lines = ["| " + " | ".join(row) + " |" for row in [["method", *columns], ["---", *["---:"] * len(columns)], *rows]]
    kinds = (f"{key.removeprefix('query: ')} {count:,}" for key, count in whole.items() if key.startswith("query: "))
    return "\n".join([*lines, "", f"Queries: {', '.join(sorted(kinds))}"])


def _tried_again(pool, name, entry):
    """A seed that was wrong and now passes is kept as `mended`."""
    _, wrong = _run(pool, name, entry["wrong"], False)
    if mended := [seed for seed in entry["wrong"] if seed not in wrong]:
        entry.update(wrong=wrong, mended=entry.get("mended", []) + mended)
        entry["tally"]["wrong"] = len(wrong)
    return entry


def _save(ledger, path):
    path.parent.mkdir(exist_ok=True)
    (draft := path.with_suffix(".tmp")).write_text(json.dumps(ledger, indent=1) + "\n")
    os.replace(draft, path)


def _resume(pool, options):
    """Each piece goes to the method that has had the fewest problems."""
    saved = json.loads(options.ledger.read_text()) if options.ledger.exists() else {}
    ledger = {name: saved.get(name, {"seeds": 0, "wrong": [], "tally": {}}) for name in PARTS}
    ledger = {name: _tried_again(pool, name, entry) for name, entry in ledger.items()}
    _save(ledger, options.ledger)
    share, deadline = -(-options.problems // len(PARTS)), time.monotonic() + 60 * options.minutes
    while time.monotonic() < deadline:
        entry = ledger[name := min(options.methods or PARTS, key=lambda name: ledger[name]["seeds"])]
        first, count = entry.get("first", 0), min(entry["seeds"] + PIECE, share)
        if not (seeds := range(first + entry["seeds"], first + count)):
            break
        tally, wrong = _run(pool, name, seeds, options.verbose)
        tally = dict(sorted((tally + Counter(entry["tally"])).items()))
        entry.update(seeds=count, wrong=entry["wrong"] + wrong, tally=tally)
        _save(ledger, options.ledger)
    print(table(ledger))
    return any(entry["wrong"] for entry in ledger.values())


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("methods", nargs="*", help=f"of {', '.join(PARTS)}; all by default")
    parser.add_argument("--problems", type=int, default=PROBLEMS, help="for all the methods together")
    parser.add_argument("--minutes", type=float, default=float("inf"), help="start no piece after this")
    parser.add_argument("--ledger", type=Path, default=LEDGER, help="another file starts from the first seed")
    parser.add_argument("--seeds", type=int, nargs=2, metavar=("FIRST", "COUNT"), help="only these, with no ledger")
    parser.add_argument("--jobs", type=int, help="problems at a time; one for each core by default")
    parser.add_argument("--verbose", action="store_true", help="print the problems that stay open too")
    options = parser.parse_args()
    if unknown := set(options.methods) - set(PARTS):
        parser.error(f"there is no method {unknown.pop()}")
    with ProcessPoolExecutor(options.jobs, initializer=_prepare) as pool:
        if not options.seeds:
            return _resume(pool, options)
        seeds, is_wrong = range(options.seeds[0], sum(options.seeds)), False
        for name in options.methods or PARTS:
            tally, wrong = _run(pool, name, seeds, options.verbose)
            print(f"{name}:", ", ".join(f"{count:,} {key}" for key, count in sorted(tally.items())), flush=True)
            is_wrong |= bool(wrong)
        return is_wrong


if __name__ == "__main__":
    sys.exit(main())
