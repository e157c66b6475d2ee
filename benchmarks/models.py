"""A folder of models, each solved by polylang and then by SCIP, as whole processes with start-up included.

A model is a `.pl` script of declarations and one query, or a file in a format that polylang reads. SCIP gets it as
typed, with its products as they were written; the time for translating it is not counted.
"""

from __future__ import annotations

import argparse
import json
import math
import statistics
import subprocess
import sys
import time
from pathlib import Path
from typing import Any

import psutil
import timing
from flint import fmpq

from polylang.algebra.numbers.rationals import to_float
from polylang.algebra.polynomials.conditions import EQ, GE
from polylang.compiler.declarations import declare
from polylang.compiler.query import compile_query
from polylang.formats import problem_files
from polylang.lowering.assumptions import without_assumptions
from polylang.model.expressions.expression import RECIPROCAL, ROOT, VARIABLE, Atom, Expression
from polylang.model.formulas import Integral, Member, Sign, conjuncts
from polylang.model.query import Query
from polylang.runtime.files import is_problem_file
from polylang.syntax import parser, reading, tree

_SHIFT, _AGREEMENT = 1.0, 1e-4


def _query_in(path: Path) -> Query:
    source = reading.from_file(str(path))
    if is_problem_file(str(path)):
        return problem_files.read(source)
    *declarations, last = parser.parse(source)
    scope, domains = {}, {}
    for declared in (each for statement in declarations for each in statement.variables):
        scope[declared.name.text], own = declare(declared, scope)
        domains.update(own)
    assert isinstance(last.value, tree.Query), f"{path} does not end with a query"
    return compile_query(last.value, scope, domains, {})


def _power(name: str, atom: Atom, k: float) -> Any:
    if atom.kind == VARIABLE:
        return name if k == 1 else ["^", name, k]
    if atom.kind in (ROOT, RECIPROCAL):
        exponent, inner = k / atom.index if atom.kind == ROOT else -k, atom.arguments[0]
        if inner.as_atom:
            return _power(inner.as_atom, inner.atoms[inner.as_atom], exponent)
        return ["^", _as_lists(inner), exponent]
    applied = [atom.kind, *map(_as_lists, atom.arguments)] if atom.arguments else getattr(math, atom.kind)
    return applied if k == 1 else ["^", applied, k]


def _as_lists(e: Expression) -> Any:
    rest, folded = dict(e.terms), []
    for fold in e.folds:
        rest |= {m: rest.get(m, 0) - fold.weight * c for m, c in fold.terms.items()}
        folded.append(["*", to_float(fold.weight), *(["^", _as_lists(factor), k] for factor, k in fold.factors)])
    terms = [["*", to_float(c), *(_power(x, e.atoms[x], k) for x, k in m)] for m, c in rest.items() if c]
    return ["+", 0, *terms, *folded]


def _is_a_bound(e: Expression) -> bool:
    return e.degree == 1 and len(e.used) == 1 and e.used <= set(e.variables)


def _described(query: Query) -> dict[str, Any]:
    variables, constraints = {name: [name, None, None, False] for name in query.variables}, []
    for part in conjuncts(without_assumptions(query).constraints):
        if isinstance(part, Sign) and part.relation == GE and _is_a_bound(e := part.expression):
            [name], offset = e.used, e.terms.get((), fmpq(0))
            end, is_upper = to_float(-offset / e.terms[((name, 1),)]), e.terms[((name, 1),)] < 0
            old = variables[name][1 + is_upper]
            variables[name][1 + is_upper] = end if old is None else (min if is_upper else max)(old, end)
        elif isinstance(part, Sign):
            constraints.append(["==" if part.relation == EQ else ">=", _as_lists(part.expression)])
        else:
            assert isinstance(part, Member | Integral) and part.expression.as_atom, "SCIP is given no `or`"
            variables[name := part.expression.as_atom][3] = True
            ends = zip(part.hull, (1, -1), strict=True) if isinstance(part, Member) else ()
            constraints += [[">=", ["*", way, ["+", name, -float(end)]]] for end, way in ends]
    goal = _as_lists(query.objective.scaled(query.way))
    return {"variables": list(variables.values()), "objective": goal, "constraints": constraints}


def _watched(command: list[str], text: str = "") -> tuple[float, dict[str, Any], float]:
    """The seconds, the last line as JSON, and the most gigabytes that its processes held together."""
    start, peak = time.perf_counter(), 0
    process = psutil.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True)
    while True:
        try:
            output, _ = process.communicate(text, timeout=0.5)
        except subprocess.TimeoutExpired:
            text = None
            try:
                peak = max(peak, sum(each.memory_info().rss for each in [process, *process.children(recursive=True)]))
            except psutil.Error:  # one has ended meanwhile
                continue
        else:
            lines = output.splitlines() or ['{"status": "crashed"}']
            return time.perf_counter() - start, json.loads(lines[-1]), peak / 2**30


def _shifted_mean(times: list[float]) -> float:
    return statistics.geometric_mean(seconds + _SHIFT for seconds in times) - _SHIFT


def main() -> None:
    arguments = argparse.ArgumentParser(description=__doc__)
    arguments.add_argument("models", type=Path, nargs="+", help="folders, or single files")
    arguments.add_argument("--seconds", default="15")
    options = arguments.parse_args()
    found = [path for each in options.models for path in (sorted(each.iterdir()) if each.is_dir() else [each])]
    paths = [path for path in found if path.suffix == ".pl" or is_problem_file(str(path))]
    timing.table("model", "polylang", "seconds", "SCIP", "seconds", "values agree")
    rows, most_memory = [], 0.0
    for path in paths:
        query = _query_in(path)
        ours, result, memory = _watched(
            [sys.executable, "-m", "polylang", "--json", "--timeout", options.seconds, str(path)]
        )
        peer = [sys.executable, str(Path(__file__).with_name("by_scip.py")), options.seconds]
        theirs, answer, _ = _watched(peer, json.dumps(_described(query)))
        is_ours, is_theirs = (each["status"] in ("optimal", "infeasible") for each in (result, answer))
        is_theirs &= not (answer["status"] == "infeasible" and bool(result.get("points")))  # the point is proved
        agreement = ""
        if result["status"] == answer["status"] == "optimal":
            value = query.way * float(result["value"]["decimal"])
            agreement = "yes" if math.isclose(value, answer["value"], rel_tol=_AGREEMENT, abs_tol=_AGREEMENT) else "no"
        timing.row(
            path.stem, f"{result['status']}, {result.get('guarantee')}", ours, answer["status"], theirs, agreement
        )
        rows.append((is_ours, is_theirs, ours, theirs, is_ours and result["guarantee"] == "exact"))
        most_memory = max(most_memory, memory)
    both = [(ours, theirs) for is_ours, is_theirs, ours, theirs, _ in rows if is_ours and is_theirs]
    solved, by_peer, exact = (sum(row[k] for row in rows) for k in (0, 1, 4))
    print(f"\nOf {len(rows)}, polylang solves {solved}, {exact} of them exactly, and SCIP {by_peer}.")
    if both:
        ours, theirs = (_shifted_mean(list(times)) for times in zip(*both, strict=True))
        print(f"On the {len(both)} that both solve, the shifted geometric means are {ours:.2f} s and {theirs:.2f} s.")
    print(f"polylang's processes held at most {most_memory:.2f} GB together, with shared pages counted for each.")


if __name__ == "__main__":
    main()
