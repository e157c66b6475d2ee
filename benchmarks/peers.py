"""Other solvers on one polynomial program. Each returns the infimum: inf if nothing is feasible, -inf if unbounded.

None is a dependency of polylang: `pip install pyscipopt SumOfSquares`, and `apt install qepcad`.
"""

from __future__ import annotations

import importlib.util
import math
import operator
import re
import shutil
import subprocess
import tempfile
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

from flint import fmpq

import polylang
from polylang.algebra.polynomials.conditions import EQ, NE, Constraint, having
from polylang.algebra.polynomials.multivariate import Polynomial, content, primitive, terms
from polylang.algebra.systems import msolve
from polylang.algebra.systems.solutions import lagrange_system
from polylang.execution import tasks
from polylang.model.program import Program

_RELATIONS = {"==": operator.eq, "!=": operator.ne, ">=": operator.ge, ">": operator.gt}
_ACCURACY = 1e-6


def _at(p: Polynomial, point: Sequence[Any], number: Callable[[fmpq], Any] = float) -> Any:
    products = (
        math.prod((x for x, e in zip(point, m, strict=True) for _ in range(e)), start=number(c)) for m, c in terms(p)
    )
    return sum(products, number(fmpq(0)))


def _integral(p: Polynomial) -> Polynomial:
    return p / abs(content(p)) if p else p


def by_msolve(program: Program, _: float) -> float:
    """The least critical value. That says nothing of singular points, or of infinity."""
    equations = having(program.conditions, EQ)
    ring, system = lagrange_system(program.objective, equations, equations, with_value=False)
    with tempfile.NamedTemporaryFile("w") as file:
        print(",".join(ring.names()), 0, ",\n".join(str(primitive(p)) for p in system if p), sep="\n", file=file)
        file.flush()
        command = [str(msolve.executable()), "-f", file.name, "-t", str(tasks.worker_count())]
        output = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    if not output.startswith("[0,"):
        raise ValueError("the critical points are none, or infinitely many")
    ends = re.findall(r"\[(-?\d+)(?: / (\d+)(?:\^(\d+))?)?, -?\d[^][]*\]", output)
    numbers, n = [int(top) / int(base or 1) ** int(power or 1) for top, base, power in ends], ring.nvars()
    points = (numbers[i + len(equations) : i + n] for i in range(0, len(numbers), n))
    return min((_at(program.objective, point) for point in points), default=math.inf)


def by_z3(program: Program, _: float) -> float:
    """Bisection on nlsat. A value under -10^30 counts as unbounded."""
    import z3

    def term(p: Polynomial) -> Any:
        return _at(p, [z3.Real(name) for name in program.variables], lambda c: z3.RealVal(str(c)))

    facts = [_RELATIONS[c.relation.value](term(c.polynomial), 0) for c in program.constraints]
    objective = term(program.objective)

    def reaches(level: float) -> bool:
        solver = z3.Tactic("qfnra-nlsat").solver()
        solver.add(*facts, *([objective <= z3.RealVal(str(Fraction(level)))] if level < math.inf else []))
        if (verdict := solver.check()) == z3.unknown:
            raise ValueError(solver.reason_unknown())
        return bool(verdict == z3.sat)

    if not reaches(math.inf):
        return math.inf
    if program.objective.is_constant():
        return 0
    low, high = -1.0, 1.0
    while reaches(low):
        if (low := low * 2**10) < -1e30:
            return -math.inf
    while not reaches(high):
        high *= 2**10
    while high - low > _ACCURACY * max(1, abs(high)):
        low, high = (low, middle) if reaches(middle := (low + high) / 2) else (middle, high)
    return high


def by_qepcad(program: Program, _: float) -> float:
    """The set of the t that the objective goes down to. polylang only reads its least element from the formula."""

    def written(p: Polynomial) -> str:
        return str(p).replace("*", " ")

    relations = {EQ: "=", NE: "/="}
    facts = [
        f"{written(_integral(c.polynomial))} {relations.get(c.relation, c.relation.value)} 0"
        for c in program.constraints
    ]
    scale = content(program.objective).q if program.objective else 1
    facts.append(f"{written(program.objective * scale)} <= {scale} t")
    formula = "".join(f"(E {x})" for x in program.variables) + "[" + " /\\ ".join(facts) + "]."
    script = f"[]\n(t,{','.join(program.variables)})\n1\n{formula}\nfinish\n"
    for cells in (2 * 10**6, 2 * 10**8):  # it fills its memory first, which takes time
        output = subprocess.run(["qepcad", f"+N{cells}"], input=script, capture_output=True, text=True).stdout
        if found := re.search(r"An equivalent quantifier-free formula:\s*(.*?)\s*=====", output, re.DOTALL):
            break
    else:
        raise ValueError("no formula")
    text = " ".join(found[1].split())
    for theirs, ours in {
        "/\\": "and",
        "\\/": "or",
        "/=": "!=",
        "[": "(",
        "]": ")",
        "TRUE": "t == t",
        "FALSE": "t < t",
    }.items():
        text = text.replace(theirs, ours)
    answer = polylang.run(f"minimize t subject to {text}")
    return {"unbounded": -math.inf, "infeasible": math.inf}.get(answer.status) or float(answer.value)


def by_scip(program: Program, _: float) -> float:
    import pyscipopt

    model = pyscipopt.Model()
    model.hideOutput()
    model.setParam("limits/gap", _ACCURACY)
    model.setParam("limits/absgap", _ACCURACY)
    t, *point = (model.addVar(lb=None) for _ in range(len(program.variables) + 1))
    for c in program.constraints:
        model.addCons(_at(c.polynomial, point) == 0 if c.relation == EQ else _at(c.polynomial, point) >= 0)
    model.addCons(t >= _at(program.objective, point))
    model.setObjective(t)
    model.optimize()
    if model.getStatus() in ("optimal", "gaplimit"):
        return -math.inf if (value := float(model.getObjVal())) < -1e15 else value
    return {"unbounded": -math.inf, "infeasible": math.inf}[model.getStatus()]


def scaled(program: Program, radius: float) -> tuple[Polynomial, list[Constraint], float]:
    """For points within about 1 of the origin, and coefficients up to 1; and the objective's unit."""

    def shrunk(p: Polynomial) -> tuple[Polynomial, fmpq]:
        p = p.compose(*(x * round(radius) for x in program.ring.gens()))
        unit = max(map(abs, p.coeffs()), default=fmpq(1))
        return p / unit, unit

    objective, unit = shrunk(program.objective)
    return objective, [Constraint(shrunk(c.polynomial)[0], c.relation) for c in program.constraints], float(unit)


def by_squares(program: Program, radius: float) -> float:
    """The lower bound of the lowest order."""
    import SumOfSquares
    import sympy

    objective, constraints, unit = scaled(program, radius)
    point = sympy.symbols(program.variables)

    def expression(p: Polynomial) -> Any:
        return sympy.Poly.from_dict({tuple(map(int, m)): float(c) for m, c in terms(p)}, point).as_expr()

    equations, others = (
        [expression(c.polynomial) for c in constraints if (c.relation == EQ) == k] for k in (True, False)
    )
    problem = SumOfSquares.poly_opt_prob(list(point), expression(objective), equations, others)
    problem.solve()
    return float(problem.value) * unit


def by_shgo(program: Program, radius: float) -> float:
    """In a box twice as large as the known minimizer needs."""
    import numpy as np
    from scipy.optimize import shgo

    def function(p: Polynomial) -> Callable[[Any], float]:
        exponents, coefficients = np.array(p.monoms(), dtype=int), np.array([float(c) for c in p.coeffs()])
        return lambda x: float(coefficients @ np.prod(x**exponents, axis=1))

    objective, constraints, unit = scaled(program, radius)
    listed = [{"type": "eq" if c.relation == EQ else "ineq", "fun": function(c.polynomial)} for c in constraints]
    box = [(-2, 2)] * len(program.variables)
    found = shgo(
        function(objective), box, constraints=listed or None, sampling_method="sobol", options={"f_tol": 1e-12}
    )
    if not found.success:
        raise ValueError(found.message)
    return float(found.fun) * unit


@dataclass(frozen=True)
class Peer:
    solve: Callable[[Program, float], float]
    """It also gets the size of the minimizer that polylang found."""
    needs: str
    only_equations: bool = False
    needs_minimum: bool = False

    @property
    def is_installed(self) -> bool:
        if self.needs in ("msolve", "qepcad"):
            return bool(msolve.executable() if self.needs == "msolve" else shutil.which("qepcad"))
        return importlib.util.find_spec(self.needs) is not None

    def applies(self, program: Program, has_minimum: bool) -> bool:
        has_inequality = any(c.relation != EQ for c in program.constraints)
        return not (self.only_equations and has_inequality) and (has_minimum or not self.needs_minimum)


PEERS = {
    "msolve": Peer(by_msolve, "msolve", only_equations=True),
    "z3": Peer(by_z3, "z3"),
    "QEPCAD": Peer(by_qepcad, "qepcad"),
    "SCIP": Peer(by_scip, "pyscipopt"),
    "SumOfSquares": Peer(by_squares, "SumOfSquares", needs_minimum=True),
    "shgo": Peer(by_shgo, "scipy.optimize", needs_minimum=True),
}
