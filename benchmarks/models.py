"""A folder of models, each solved by polylang and then by SCIP, as whole processes with start-up included.

A model is a `.pl` script of declarations and one query, or a file in a format that polylang reads. SCIP gets it as
typed, with its products as they were written; the time for translating it is not counted.
"""

from __future__ import annotations

import importlib.util
import json
import math
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import timing
from flint import fmpq
from results import OURS, Run

from polylang.algebra.numbers.rationals import to_float
from polylang.algebra.polynomials.conditions import EQ, GE
from polylang.compiler.declarations import declare
from polylang.compiler.query import compile_query
from polylang.expressions.expression import RECIPROCAL, ROOT, VARIABLE, Atom, Expression, as_product, summands
from polylang.expressions.formulas import Integral, Member, Sign, conjuncts
from polylang.formats import problem_files
from polylang.model.query import Query
from polylang.reductions.lowering.assumptions import without_assumptions
from polylang.shell.runtime.files import is_problem_file
from polylang.syntax import parser, reading, tree

SECONDS, _AGREEMENT = 15, 1e-4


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
    if e.depth and len(parts := summands(e)) > 1:
        return ["+", *(["*", float(c), _as_lists(part)] for part, c in parts.items())]
    if e.depth and (product := as_product(e))[1] != [(e, 1)]:
        return ["*", to_float(product[0]), *(["^", _as_lists(factor), k] for factor, k in product[1])]
    return ["+", 0, *(["*", to_float(c), *(_power(x, e.atoms[x], k) for x, k in m)] for m, c in e.terms.items())]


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
    goal = _as_lists(query.goal)
    return {"variables": list(variables.values()), "objective": goal, "constraints": constraints}


def _timed(command: list[str], text: str = "") -> tuple[float, dict[str, Any]]:
    """The seconds, and the last line as JSON."""
    seconds, output = timing.timed(command, text)
    return seconds, json.loads((output.splitlines() or ['{"status": "unknown", "guarantee": "none"}'])[-1])


def _verdict(query: Query, ours: dict[str, Any], theirs: dict[str, Any]) -> str:
    if theirs["status"] == "infeasible":
        return "differs" if ours.get("points") else "right"  # the point is proved
    if theirs["status"] != "optimal":
        return "fails"
    value = query.sense * float(ours["value"]["decimal"]) if ours["status"] == "optimal" else theirs["value"]
    return "right" if math.isclose(value, theirs["value"], rel_tol=_AGREEMENT, abs_tol=_AGREEMENT) else "differs"


def runs(folder: Path) -> Iterator[Run]:
    for path in (path for path in sorted(folder.iterdir()) if path.suffix == ".pl" or is_problem_file(str(path))):
        seconds, ours = _timed([sys.executable, "-m", "polylang", "--json", "--timeout", str(SECONDS), str(path)])
        yield Run("models", path.stem, OURS, seconds, *timing.verdict(ours))
        if importlib.util.find_spec("pyscipopt"):
            peer = [sys.executable, str(Path(__file__).with_name("by_scip.py")), str(SECONDS)]
            seconds, theirs = _timed(peer, json.dumps(_described(query := _query_in(path))))
            yield Run("models", path.stem, "SCIP", seconds, _verdict(query, ours, theirs), theirs["status"])
