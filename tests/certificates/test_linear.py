"""The rule `linear`: logs written by hand, a forgery for each condition, and the logs that the solvers write."""

import json
import random

import pytest
from written import term

import polylang
from polylang.certificates import checking
from polylang.certificates.writing import to_json
from polylang.errors import Source
from polylang.proofs.goals import Derivation, Statement
from polylang.proofs.invalid import Invalid
from polylang.proofs.rules.linear.log import Linear
from polylang.proofs.terms import Term, named


def checked(claim, hypotheses, log):
    """The columns are x, y and z. The rows are the hypotheses, two for an equation, and then the claim's denial."""
    facts = tuple(Term("integer", [named(x)]) if x in "xyz" else term(x) for x in hypotheses)
    step = Linear((), tuple(line.strip() for line in log.split(";") if line))
    return checking.checked(Source("", to_json(Derivation(Statement(tuple("xyz"), facts, term(claim)), (step,)))))


RULE = Linear
NONE = "-1 >= 0"
BOX = ["x >= 0", "x <= 1", "y >= 0", "y <= 1"]
HALVES = ["x + y == 1", "x == y"]
SPLIT = "claim -1 1 0 1; sum 0 1 2 1; sum 1 1 3 1"
ITEMS = ["3x + 4y <= 6", *BOX]
TRIANGLE = ["x + y >= 1", "y + z >= 1", "x + z >= 1"]
HALF_STEPS = "vertex; sum 0 1 1 1 2 1 -1 2"

PROOFS = {
    "multipliers": ("x + y >= 1", ["2x + y >= 2", "x + 2y >= 1"], "sum 0 1 1 1 2 3"),
    "ends": ("x - y <= 1", BOX, "sum 4 1"),
    "a strict row": (NONE, ["x + y > 0", "x + y <= 0"], "sum 0 1 1 1"),
    "an equation": ("x + y <= 1/2", ["2x + 2y == 1"], "sum 1 1 2 1"),
    "rounding": ("x + y <= 1", ["x", "y", "2x + 2y <= 3"], "sum 0 1 1 1"),
    "a split": (NONE, ["x", *HALVES], SPLIT),
    "narrowing": ("x <= 1", ["x", "y >= 0", "2x + y <= 3"], "narrow 1 1 1 0 1 1; sum 2 1"),
    "a knapsack": ("x + y <= 1", ["x", "y", *ITEMS], "knapsack 0 -1"),
    "a step": ("z <= 0", ["x", "z == 3x", "z <= 2"], "step 2 0 1; sum 3 1"),
    "a vertex": ("x + y + z > 4/3", TRIANGLE, HALF_STEPS),
    "an absolute value": ("abs(2x - 2) >= 1 - x", ["x <= 1"], "sum 0 1 2 1 3 1"),
    "a minimum": ("min(x, min(y, z)) <= z", [], "sum 2 1 3 1"),
    "a term that is not linear": ("2*(x*y) >= 2", ["x*y >= 1"], "sum 0 1 1 1"),
}

FORGERIES = {
    "an open claim": ("x >= 1", [], "claim -1 1 0 -1; claim 1 1; sum -1 1", "ends before"),
    "a claim whose other case is left out": (NONE, ["x + y >= 1"], "claim -1 1 0 1 1 1; sum 0 1 -1 1", "ends before"),
    "a split of a real": (NONE, HALVES, SPLIT, "may hold"),
    "rounding with a real": ("x + y <= 1", ["x", "2x + 2y <= 3"], "sum 0 1 1 1", "may hold"),
    "a negative multiplier": ("x + y <= 1", ["x + y >= 1"], "sum 0 -1 1 1", "not positive"),
    "a strict row with no weight": (NONE, ["x > 0"], "sum 0 0", "not positive"),
    "a tie with no strict row": ("x + y > 0", ["x + y >= 0"], "sum 0 1 1 1", "may hold"),
    "a column with no end": ("x >= y", ["x >= 1"], "sum 1 1", "may hold"),
    "a row from the future": (NONE, [], "sum 1 1; claim -1 1", "no such row"),
    "a row before the first": (NONE, [], "sum -2 1", "no such row"),
    "a row of a closed branch": (NONE, [], "claim 1 1; claim 1 1; sum 1 1; sum 1 1; sum 2 1", "no such row"),
    "the denial after its branch": (NONE, [], "claim 1 1; sum 1 1; sum 1 1", "may hold"),
    "an end of a closed branch": ("x <= 0", ["x", "x >= 0"], "claim 0 1 0 1; sum 0 1; sum 1 1", "may hold"),
    "a negative denominator": ("x <= 0", ["x <= 1"], "narrow 1 0 1 0 1 -1; sum 1 1", "denominator"),
    "a column that is not there": (NONE, [], "claim 0 1 -1 1", "no such term"),
    "too narrow": ("x <= 0", ["x", "y >= 0", "2x + y <= 2"], "narrow 1 1 1 0 0 1; sum 2 1", "beyond"),
    "a real end rounded": ("x <= 1", ["y >= 0", "2x + y <= 3"], "narrow 1 1 1 0 1 1; sum 2 1", "beyond"),
    "an end that is not whole": ("x <= 0", ["x", "y >= 0", "x + y <= 1"], "narrow 1 1 1 0 1 2", "beyond"),
    "narrowing past a free column": ("x <= 1", ["x + y <= 1"], "narrow 1 0 1 0 1 1; sum 1 1", "does not bound"),
    "narrowing by another row": ("x <= 0", ["y <= -1", "y >= -1"], "narrow 1 0 1 0 0 1", "does not bound"),
    "a knapsack that fits": ("x + y <= 1", ["x", "y", "3x + 4y <= 7", *BOX], "knapsack 0 -1", "both rows"),
    "a knapsack of reals": ("x + y < 2", ["x", "3x + 4y <= 7", *BOX], "knapsack 0 -1", "two values"),
    "a knapsack with three values": (
        "x <= 0",
        ["x", "x <= 2", "x >= 0", "y >= 0", "x + y <= 1"],
        "claim 0 1 0 -1 1 -1; knapsack 3 -1",
        "two values",
    ),
    "a knapsack with no bottom": ("x + y <= 1", ["x", "y", "3x + 4y + z <= 6", *BOX], "knapsack 0 -1", "too wide"),
    "a step with no equation": (
        "z <= 0",
        ["x", "z >= 3x", "z <= 3x + 1", "z <= 2"],
        "step 2 0 1; sum 3 1",
        "no equation",
    ),
    "a step from a real": ("z <= 0", ["z == 3x", "z <= 2"], "step 2 0 1; sum 3 1", "only column"),
    "a step in a branch": (NONE, ["z >= 0"], "claim -1 1 2 -1; step 2 0 0", "no equation"),
    "a step that outlives its branch": (NONE, ["x", "z == 3x"], "claim 1 1; step 2 0 1", "claim is open"),
    "whole steps on an odd cycle": (
        "x + y + z >= 2",
        TRIANGLE,
        "vertex; claim -2 1 0 1 1 1 2 1; sum 0 1 1 1 2 1 -1 2",
        "may hold",
    ),
    "a vertex of uneven rows": ("x >= 1/2", ["3x + y >= 1", "y <= 0"], "vertex", "uneven"),
    "a vertex of strict rows": (NONE, ["x > 0", "x < 1"], "vertex", "strict"),
    "a vertex of no network": ("x >= 1/2", ["x + y + z >= 1", "x - y >= 0", "x - z >= 0"], "vertex", "no network"),
    "a vertex in a branch": (NONE, [], "claim 1 1; vertex", "claim is open"),
    "an absolute value from above": ("abs(x) <= x", [], "sum 0 1 2 1", "may hold"),
    "a minimum within a maximum": ("max(x, min(y, z)) >= z", [], "sum 1 1 -1 1", "may hold"),
    "a denied equation": ("x == 0", ["x >= 0"], "sum 0 1 -1 1", "may hold"),
    "a line after the end": ("x - y <= 1", BOX, "sum 4 1; sum 4 1", "nothing is left"),
    "an unknown word": (NONE, [], "replay 1", "known word"),
    "a negative count of rows": ("x <= 0", ["x <= 1"], "narrow -1 0 1", "too few rows"),
    "half a pair": (NONE, [], "sum 0", "known word"),
    "a fraction": (NONE, [], "sum 0 1/2", "known word"),
}


@pytest.mark.parametrize("name", PROOFS)
def test_a_log_proves_its_statement(name):
    assert checked(*PROOFS[name])


@pytest.mark.parametrize("name", FORGERIES)
def test_a_forged_log_is_refused(name):
    *forgery, fault = FORGERIES[name]
    with pytest.raises(Invalid, match=fault):
        checked(*forgery)


def proof_of_the_bound(result):
    """The words of its log, once the checker has accepted it."""
    assert checking.checked(Source("", result.certificate))
    [step] = json.loads(result.certificate)["theorems"][0]["steps"]
    return {line.split()[0] for line in step["lines"]}


@pytest.mark.parametrize(
    "script, words",
    [
        ("maximize x + y subject to 2x + y <= 2, x + 3y <= 1", {"sum"}),
        ("minimize x + y subject to x - y > 1, y >= 0", {"sum"}),
        ("minimize x subject to x + abs(y) < 1, x >= 1", {"sum"}),
        ("minimize abs(2x - 1) + max(x, y, -y) subject to min(x, 3y) >= 1", {"sum"}),
        ("var x, y: integer\nfind x, y subject to 2x + 4y == 1", {"sum"}),
        ("var x, y, z: integer\nfind x, y, z subject to x + y == 2z + 1, x == y", {"claim", "sum"}),
        ("var x, y, z: binary\nminimize x subject to x + y == 1, y + z == 1, x + z == 1", {"claim", "narrow"}),
        ("var x, y in 0..9\nminimize abs(3x - 5y - 1/2) + max(x, y)/7", {"claim", "sum"}),
        ("var x, y in 0..9\nmaximize z subject to z == 2x + 4y, 5x + 7y <= 33", {"step"}),
    ],
)
def test_a_solver_writes_a_log(script, words):
    assert words <= proof_of_the_bound(polylang.Session(certificates=True).run(script))


def test_a_log_changes_no_answer():
    draw = random.Random(3)
    weights, profits = ([draw.randint(20, 90) for _ in range(50)] for _ in range(2))
    script = f"""var x[1..50]: binary
        maximize dot({profits}, x) subject to dot({weights}, x) <= 600, x[i] + x[j] <= 1 for i in 1..50 for j in 1..50
        if i < j and mod(i*j, 7) == 1""".replace("\n        if", " if").replace("\n        ", "\n")
    plain, logged = polylang.run(script), polylang.Session(certificates=True).run(script)
    assert str(plain) == str(logged)
    assert {"claim", "narrow", "sum"} <= proof_of_the_bound(logged)


def test_a_name_from_a_file_is_quoted():
    statement = Statement(("1",), (Term(">=", [named("1"), term("2")]),), Term(">=", [named("1"), term("1")]))
    [printed] = checking.checked(Source("", to_json(Derivation(statement, (Linear((), ("sum 1 1",)),)))))
    assert str(printed) == "for all real `1` with\n  `1` >= 2\nit holds that\n  `1` >= 1"
