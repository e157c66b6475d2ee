"""polylang beside its peers, one run at a time, under one cap on time and memory.

Each run becomes a line of `results.jsonl`, which `report.py` turns into tables and a plot.
"""

from __future__ import annotations

import argparse
import contextlib
import functools
import json
import math
import os
import resource
import sys
import time
import uuid
from collections.abc import Iterator
from dataclasses import asdict
from pathlib import Path

import psutil
import report
import timing
from peers import PEERS, Peer
from report import Run
from suites import SUITES, Case

from polylang.compiler.query import compile_query
from polylang.execution.races import Budget, attempt
from polylang.lowering.program import Lowering
from polylang.model.program import Program
from polylang.runtime.interpreter import Environment, query_of
from polylang.runtime.runner import Options, run_source
from polylang.syntax.parser import parse
from polylang.syntax.reading import from_text

_AGREEMENT = 1e-4
_CAPS = {"textbook": 5, "coercive": 40}
_CAP = 15
_MARK = "POLYLANG_BENCHMARK_RUN"


def program_of(script: str) -> Program:
    """With a variable for each radical, and sign conditions for each matrix."""
    *before, last = script.replace("; ", "\n").splitlines()
    environment = Environment()
    list(run_source(from_text("", "\n".join(before)), environment, Options(), lambda _: None))
    query = query_of(parse(from_text("", last))[0])
    assert query
    return Lowering(compile_query(query, environment.names, environment.domains, {})).lowered().program


@functools.cache
def warm_seconds() -> dict[str, float]:
    """In a process of its own: this one has loaded the peers, and is slow to fork."""
    return json.loads(timing.timed([sys.executable, str(Path(__file__).with_name("warm.py"))])[1])


def capped(peer: Peer, program: Program, radius: float, cap: float) -> tuple[float, float] | None:
    """The seconds and the answer, which is NaN for a failure. None if the time ran out."""

    def run() -> tuple[float, float]:
        os.environ[_MARK] = mark
        resource.setrlimit(resource.RLIMIT_AS, (timing.BYTES, timing.BYTES))
        start = time.perf_counter()
        try:
            value = peer.solve(program, radius)
        except Exception:  # each peer fails in its own way
            value = math.nan
        return time.perf_counter() - start, value

    budget, mark = Budget().limited(cap), uuid.uuid4().hex
    try:
        return attempt(run, budget) or ((cap - budget.remaining, math.nan) if budget.remaining else None)
    finally:
        # QEPCAD starts Singular in a session of its own, where it would keep a core busy for ever.
        for process in psutil.process_iter():
            with contextlib.suppress(psutil.Error):
                if process.environ().get(_MARK) == mark:
                    process.kill()


def compared(suite: str, case: Case, peers: list[str], cap: float, too_large: dict[str, list[Case]]) -> Iterator[Run]:
    seconds, [answer] = timing.polylang(case.script, limit=cap)
    status, outcome = answer["status"], f"{answer['status']}, {answer['guarantee']}"
    if status in ("unknown", "bounded"):
        yield Run(suite, case.name, "polylang", seconds, "fails")
        return
    yield Run(
        suite, case.name, "polylang", warm_seconds()[case.name] if suite == "textbook" else seconds, "right", outcome
    )
    value = float(answer["value"]["decimal"]) * (-1 if answer["query"] == "maximize" else 1) if "value" in answer else 0
    value = {"unbounded": -math.inf, "infeasible": math.inf}.get(status, value)
    radius = max([1.0, *(abs(float(x["decimal"])) for point in answer.get("points", []) for x in point.values())])
    program = program_of(case.script)
    for name in peers:
        if not PEERS[name].applies(program, status == "optimal"):
            continue
        if any(c.sizes and all(a <= b for a, b in zip(c.sizes, case.sizes, strict=True)) for c in too_large[name]):
            yield Run(suite, case.name, name, math.inf, "skipped")
        elif (found := capped(PEERS[name], program, radius, cap)) is None:
            too_large[name].append(case)
            yield Run(suite, case.name, name, cap, "timeout")
        elif math.isnan(found[1]):
            yield Run(suite, case.name, name, found[0], "fails")
        else:
            agrees = math.isclose(found[1], value, rel_tol=_AGREEMENT, abs_tol=_AGREEMENT)
            yield Run(suite, case.name, name, found[0], "right" if agrees else "differs", f"{found[1]} for {value}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("suites", nargs="*", help=f"of {', '.join(SUITES)}; all by default")
    parser.add_argument("--cap", type=float, help=f"seconds for each run; by default {_CAP}, or {_CAPS}")
    parser.add_argument("--peers", nargs="*", default=list(PEERS), choices=PEERS)
    options = parser.parse_args()
    if unknown := set(options.suites) - set(SUITES):
        parser.error(f"there is no suite {unknown.pop()}")
    peers = [name for name in options.peers if PEERS[name].is_installed]
    for name in peers:  # so that no peer's time includes its imports
        PEERS[name].solve(program_of("minimize x^2 + x*y + y^2 - x"), 1)
    print("Peers:", ", ".join(peers) or "none")
    runs = [
        r for r in report.saved() if r.suite not in (options.suites or SUITES) or r.solver not in ("polylang", *peers)
    ]
    for suite in options.suites or SUITES:
        too_large: dict[str, list[Case]] = {name: [] for name in peers}
        for case in SUITES[suite]():
            runs += (found := list(compared(suite, case, peers, options.cap or _CAPS.get(suite, _CAP), too_large)))
            print(f"{suite} {case.name}:", "; ".join(f"{run.solver} {run}" for run in found), flush=True)
            report.RESULTS.write_text("".join(json.dumps(asdict(run)) + "\n" for run in runs))
    report.main()


if __name__ == "__main__":
    main()
