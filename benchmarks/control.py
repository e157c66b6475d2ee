"""Searches for polynomials, beside SumOfSquares.py, each in a process of its own.

polylang's time includes exact rounding and the check of its certificates. `polylang check` then verifies them again,
outside that time. The peer gets the same polynomials, and its floating-point answer is taken on trust.
"""

from __future__ import annotations

import importlib.util
import json
import subprocess
import sys
import tempfile
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import timing
from results import OURS, Run

SECONDS = 20


class Search(NamedTuple):
    """For V with degrees from 2 to `degree`: V >= floor, and V falls at least by `fall` along the field."""

    field: Sequence[str]
    degree: int
    floor: str
    fall: str = "0"

    @property
    def names(self) -> list[str]:
        return [f"x{i}" for i in range(1, len(self.field) + 1)]


def ring(n: int) -> Search:
    """Each state is driven by the next two. The field has terms of every degree, so no symmetry splits the matrices."""
    triples = [[f"x{(i + k) % n + 1}" for k in range(3)] for i in range(n)]
    field = [f"-{x} + {y}/2 + {y}*{z}/2 + {y}^2/4 - {x}^3 + {x}*{y}^2/3" for x, y, z in triples]
    squares = " + ".join(f"{x}^2" for x, _, _ in triples)
    return Search(field, 4, squares, f"({squares})/10")


# The first is the Moore-Greitzer model of a jet engine. The last is the six-state example of Papachristodoulou and
# Prajna (2002), whose Gram matrices have no interior.
SEARCHES = {
    "jet-engine": Search(["-x2 - 3*x1^2/2 - x1^3/2", "3*x1 - x2"], 4, "x1^2 + x2^2"),
    "jet-engine-sextic": Search(["-x2 - 3*x1^2/2 - x1^3/2", "3*x1 - x2"], 6, "x1^2 + x2^2"),
    **{f"ring-{n}": ring(n) for n in (3, 4, 5, 6)},
    "six-states": Search(
        [
            "-x1^3 + 4*x2^3 - 6*x3*x4",
            "-x1 - x2 + x5^3",
            "x1*x4 - x3 + x4*x6",
            "x1*x3 + x3*x6 - x4^3",
            "-2*x2^3 - x5 + x6",
            "-3*x3*x4 - x5^3 - x6",
        ],
        4,
        "x1^2 + x2^4 + x3^2 + x4^2 + x5^4 + x6^2",
    ),
}


def by_polylang(search: Search) -> tuple[float, str, str]:
    names = ", ".join(search.names)
    rate = f"lie_derivative(V, [{', '.join(search.field)}], [{names}])"
    script = f"""import control
        var V: polynomial([{names}], 2..{search.degree})
        find V subject to forall {names}: V >= {search.floor}, forall {names}: {rate} <= -({search.fall})"""
    with tempfile.TemporaryDirectory() as folder:
        proof = str(Path(folder) / "proof.json")
        seconds, [answer] = timing.polylang(script, 1, SECONDS, ["--certificate", proof])
        check = subprocess.run([sys.executable, "-m", "polylang", "check", proof], capture_output=True)
    verdict, words = timing.verdict(answer)
    return seconds, "fails" if check.returncode else verdict, words


def solve_by_peer(search: Search) -> str:
    """The terms of the field, the floor and the fall come as JSON, so that the peer's time has no parsing."""
    import picos
    import SumOfSquares
    import sympy

    x = sympy.symbols(search.names)
    tables = ({tuple(powers): sympy.Rational(c) for powers, c in terms} for terms in json.load(sys.stdin))
    *field, floor, fall = (sympy.Poly.from_dict(table, x).as_expr() for table in tables)
    monomials = sorted(set(sympy.itermonomials(x, search.degree)) - {1, *x}, key=sympy.default_sort_key)
    v = sympy.Add(*(c * m for c, m in zip(sympy.symbols(f"c:{len(monomials)}"), monomials, strict=True)))
    problem = SumOfSquares.SOSProblem()
    problem.add_sos_constraint(v - floor, x)
    problem.add_sos_constraint(-fall - sum(v.diff(name) * part for name, part in zip(x, field, strict=True)), x)
    try:
        return str(problem.solve().claimedStatus)
    except (picos.SolutionFailure, ArithmeticError, ValueError) as error:
        return f"failed: {type(error).__name__}"


def by_peer(name: str) -> tuple[float, str, str]:
    import sympy

    import polylang

    search = SEARCHES[name]
    expressions = (polylang.run(text).to_sympy() for text in (*search.field, search.floor, search.fall))
    polynomials = (sympy.Poly(e, *(polylang.run(x).to_sympy() for x in search.names)) for e in expressions)
    tables = [[(powers, str(c)) for powers, c in p.terms()] for p in polynomials]
    seconds, output = timing.timed(
        ["timeout", str(SECONDS), sys.executable, __file__, "--peer", name], json.dumps(tables)
    )
    status = output.strip()
    return (
        seconds,
        "timeout" if seconds >= SECONDS else "right" if status in ("optimal", "feasible") else "fails",
        status,
    )


def runs() -> Iterator[Run]:
    for name, search in SEARCHES.items():
        yield Run("Lyapunov", name, OURS, *by_polylang(search))
        if importlib.util.find_spec("SumOfSquares"):
            yield Run("Lyapunov", name, "SumOfSquares", *by_peer(name))


if __name__ == "__main__":
    print(solve_by_peer(SEARCHES[sys.argv[2]]))
