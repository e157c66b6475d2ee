"""The suites of optimization problems with polynomials, beside the solvers of `peers.py`."""

from __future__ import annotations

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
from pathlib import Path
from typing import Any

import psutil
import timing
from peers import PEERS, Peer
from results import OURS, Run
from suites import SUITES, Case

from polylang.compiler.query import compile_query
from polylang.errors import Refusal
from polylang.model.program import Program
from polylang.reductions.lowering.program import Lowering
from polylang.shell.runtime.interpreter import Environment, query_of
from polylang.shell.runtime.runner import run_source
from polylang.shell.runtime.supervision import Options, guarded
from polylang.syntax.parser import parse
from polylang.syntax.reading import from_text

_AGREEMENT = 1e-4
_SECONDS, _SECONDS_FOR_A_TEXTBOOK, _OUR_SECONDS = 10, 5, 40
_PATIENCE = 3  # times in a row that a peer may run out of time, before it is spared the larger rows
_MARK = "POLYLANG_BENCHMARK_RUN"


def program_of(script: str) -> Program:
    """With a variable for each radical, and sign conditions for each matrix."""
    *before, last = script.replace("; ", "\n").splitlines()
    environment = Environment()
    list(run_source(from_text("", "\n".join(before)), environment, Options(), lambda *_: None))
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

    began, mark = time.perf_counter(), uuid.uuid4().hex
    try:
        return guarded(run, Options(cap))
    except Refusal:
        return (taken, math.nan) if (taken := time.perf_counter() - began) < cap else None
    finally:
        # QEPCAD starts Singular in a session of its own, where it would keep a core busy for ever.
        for process in psutil.process_iter():
            with contextlib.suppress(psutil.Error):
                if process.environ().get(_MARK) == mark:
                    process.kill()


def optimum_of(answer: dict[str, Any]) -> tuple[float, float]:
    """The infimum, and the size of the minimizers."""
    value = float(answer["value"]["decimal"]) * (-1 if answer["query"] == "maximize" else 1) if "value" in answer else 0
    radius = max([1.0, *(abs(float(x["decimal"])) for point in answer.get("points", []) for x in point.values())])
    return {"unbounded": -math.inf, "infeasible": math.inf}.get(answer["status"], value), radius


def judged(found: tuple[float, float], value: float, is_late: bool = False) -> tuple[float, str, str]:
    """A peer's seconds, its verdict, and its answer if that differs."""
    seconds, theirs = found
    if is_late or math.isnan(theirs):
        return seconds, "timeout" if is_late else "fails", ""
    if math.isclose(theirs, value, rel_tol=_AGREEMENT, abs_tol=_AGREEMENT):
        return seconds, "right", ""
    return seconds, "differs", f"{theirs:.6g} for {value:.6g}"


class _Contender:
    def __init__(self, name: str) -> None:
        self.name, self._too_large, self._misses = name, list[Case](), 0
        PEERS[name].solve(program_of("minimize x^2 + x*y + y^2 - x"), 1)  # so that its time has no imports

    def _is_hopeless(self, case: Case) -> bool:
        is_larger = any(all(a <= b for a, b in zip(c.sizes, case.sizes, strict=True)) for c in self._too_large)
        return bool(case.sizes) and (is_larger or (self._misses >= _PATIENCE and self.name != "msolve"))

    def run(self, case: Case, program: Program, answer: dict[str, Any], cap: float) -> tuple[float, str, str]:
        if self._is_hopeless(case):
            return math.inf, "skipped", ""
        value, radius = optimum_of(answer)
        found = capped(PEERS[self.name], program, radius, cap)
        self._too_large += [case] * (found is None)
        self._misses = self._misses + 1 if found is None else 0
        return judged(found or (cap, math.nan), value, found is None)


def runs(suite: str) -> Iterator[Run]:
    contenders = [_Contender(name) for name, peer in PEERS.items() if peer.is_installed]
    for case in sorted(SUITES[suite](), key=lambda case: case.paper_seconds or 0):
        seconds, [answer] = timing.polylang(case.script, limit=_OUR_SECONDS)
        ours = Run(suite, case.name, OURS, seconds, *timing.verdict(answer))
        yield ours._replace(seconds=warm_seconds()[case.name]) if suite == "textbook" else ours
        program = program_of(case.script)
        for each in contenders if ours.verdict == "right" else ():
            cap = _SECONDS_FOR_A_TEXTBOOK if suite == "textbook" else _SECONDS
            cap = max(cap, min(10.5 * seconds, _OUR_SECONDS)) if each.name == "msolve" and suite != "coercive" else cap
            if PEERS[each.name].applies(program, answer["status"] == "optimal"):
                yield Run(suite, case.name, each.name, *each.run(case, program, answer, cap))
