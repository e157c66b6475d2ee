"""SCIP on a model that is given as plain lists. As a program, it reads one as JSON, and loads nothing of polylang.

A model has `variables` as [name, low, high, is_integer], an `objective` to minimize, and `constraints` as
[relation, expression], each against zero. An expression is a number, a name, or a list of an operator and operands.
"""

from __future__ import annotations

import json
import math
import sys
from typing import Any

import pyscipopt

FUNCTIONS = ("exp", "log", "sin", "cos")
_ACCURACY = 1e-6


def _built(tree: Any, variables: dict[str, Any]) -> Any:
    if not isinstance(tree, list | tuple):
        return variables[tree] if isinstance(tree, str) else float(tree)
    operator, operands = tree[0], [_built(part, variables) for part in tree[1:]]
    if operator in FUNCTIONS:
        return getattr(math if isinstance(operands[0], float) else pyscipopt, operator)(operands[0])
    if operator in ("+", "*"):
        return sum(operands[1:], operands[0]) if operator == "+" else math.prod(operands[1:], start=operands[0])
    if operator == "abs":
        return abs(operands[0])
    a, b = operands
    if operator in ("min", "max"):
        return (a + b + (1 if operator == "max" else -1) * abs(a - b)) / 2
    return a / b if operator == "/" else a ** (int(b) if b == int(b) else b)


def solve(description: dict[str, Any], seconds: float) -> dict[str, Any]:
    """The status, and with a point its value and coordinates."""
    model = pyscipopt.Model()
    model.hideOutput()
    model.setParams({"limits/gap": _ACCURACY, "limits/absgap": _ACCURACY, "limits/time": seconds})
    variables = {
        name: model.addVar(vtype="I" if is_integer else "C", lb=low, ub=high)
        for name, low, high, is_integer in description["variables"]
    }
    zero = 0 * (level := model.addVar(lb=None))
    for relation, tree in description["constraints"]:
        left = _built(tree, variables) + zero
        model.addCons(left == 0 if relation == "==" else left >= 0)
    model.addCons(level >= _built(description["objective"], variables))
    model.setObjective(level)
    model.optimize()
    answer = {"status": model.getStatus().replace("gaplimit", "optimal")}
    if not model.getNSols():
        return answer
    return {**answer, "value": model.getObjVal(), "point": {name: model.getVal(x) for name, x in variables.items()}}


if __name__ == "__main__":
    print(json.dumps(solve(json.load(sys.stdin), float(sys.argv[1]))))
