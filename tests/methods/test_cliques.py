"""Sparse relaxations. Each optimum here is known in closed form, or by enumeration."""

import itertools
import math
import random
from fractions import Fraction

import numpy as np
import pytest
from flint import fmpq
from programs import query_of
from scipy.sparse import csr_array

import polylang
from polylang.engine.checks import faults
from polylang.engine.plan import plan_for
from polylang.errors import Refusal
from polylang.execution import tasks, work
from polylang.execution.races import Budget
from polylang.methods.cones.sparse import search
from polylang.methods.cones.sparse.claims import is_plainly_true
from polylang.methods.cones.sparse.method import SparseRelaxations, replaces_an_identity
from polylang.methods.cones.sparse.squares import plain_squares
from polylang.model.problem import Problem
from polylang.numeric.cones.sparse import remainder
from polylang.numeric.cones.sparse.levels import Level
from polylang.numeric.cones.sparse.programs import Coordinates, SparseProgram, quick_box
from polylang.numeric.cones.sparse.relaxation import Relaxation
from polylang.numeric.cones.sparse.windows import by_windows
from polylang.numeric.sdp import Sdp, many_blocks


def last_finding(script):
    problem, found = Problem.of(query_of(script)), []
    try:
        found += search.findings("sparse", problem, Budget())
    except Refusal:
        assert not found or not found[-1].is_tight
    assert not [fault for finding in found[-1:] for fault in faults(problem, finding)]
    return found[-1] if found else None


@pytest.fixture
def solved(monkeypatch):
    """The relaxations that are solved."""
    seen, solve = [], Relaxation.solved
    monkeypatch.setattr(Relaxation, "solved", lambda self, **options: seen.append(self) or solve(self, **options))
    return seen


def first_relaxation(script):
    problem = Problem.of(query_of(script))
    coordinates = Coordinates(SparseProgram.of(problem, quick_box(problem)))
    return Relaxation(coordinates, Level.first(coordinates.inner))


CHAIN = "sum(x[i]^2 - 2x[i]*x[i+1] + x[i+1]^2 for i in 1..7)"


@pytest.mark.parametrize(
    ("script", "least"),
    [
        # The chain is zero where all are equal, and the other terms are least there. These two differ by a sign.
        (f"minimize {CHAIN} + sum(x[i]^4 - 2x[i]^2 for i in 1..8)", -8),
        (f"minimize {CHAIN} + sum(x[i]^4 - 4000000x[i] for i in 1..8)", -8 * 3 * 10**8),
        (f"minimize {CHAIN} + sum(x[i]^3 - 3x[i] for i in 1..8) st x >= 0", -16),
        (f"minimize {CHAIN} + sum(x[i]^4 - 4x[i] for i in 1..8) st -10^6 <= x <= 10^6", -24),
        (f"minimize {CHAIN} - sum(x[i]^3 for i in 1..8) st 100 <= x <= 101, x[1] == 101", -8 * 101**3),
        (f"minimize {CHAIN} + sum(x[i]^3 for i in 1..8) st x[i]^2 + x[i+1]^2 == 2 for i in 1..7", -8),
        # The variables t are unbounded, and no square has them.
        (f"var t[8]; minimize {CHAIN} + sum(t) st t[i] >= x[i]^4 - 4x[i] for i in 1..8", -24),
    ],
)
def test_bounds_meet_at_the_minimum(script, least):
    found = last_finding(f"var x[8]; {script}")
    assert found.lower <= least <= found.upper and found.is_tight and found.attained


def test_a_constraint_in_no_clique_has_a_number_for_its_multiplier(solved):
    found = last_finding("var x[70]; minimize sum(x[i]^4 for i in 1..70) st sum(x) >= 70, sum(x[1..69]) == 69")
    assert found.lower <= 70 <= found.upper and found.is_tight
    assert set(map(len, solved[-1].level.orders)) == {1}


def test_the_order_rises_only_where_there_is_a_gap(solved):
    """Three signs can't all differ. The first order gives -3/2 for that triangle, and the rest of the chain is easy."""
    chain = "sum(x[i]*x[i+1] for i in 3..19) + x[20]/2"
    found = last_finding(
        f"var x[20]; minimize x[1]*x[2] + x[2]*x[3] + x[1]*x[3] + {chain} st x[i]^2 == 1 for i in 1..20"
    )
    assert found.lower <= fmpq(-37, 2) <= found.upper and found.is_tight
    first, last = solved[0].level.orders, solved[-1].level.orders
    assert set(first.values()) == {1} and last[0, 1, 2] == 2 and last[18, 19] == 1


@pytest.mark.parametrize("seed", range(2))
def test_a_multilinear_chain_on_a_box_agrees_with_its_corners(seed):
    rng = random.Random(seed)
    terms = {(i, i + j): rng.randint(-9, 9) for i in range(8) for j in (1, 2)}
    corners = itertools.product((-1, 2), repeat=10)
    least = min(sum(c * x[i] * x[j] for (i, j), c in terms.items()) for x in corners)
    goal = " + ".join(f"{c}*x[{i + 1}]*x[{j + 1}]" for (i, j), c in terms.items())
    found = last_finding(f"var x[10] in [-1, 2]; minimize {goal}")
    assert found.lower <= least <= found.upper and found.is_tight


def test_windows_close_the_gaps_of_two_groups():
    """Each group is near the cut of a complete graph on five vertices. The chain has no gap, and is least at 1."""
    rng = random.Random(1)
    group = {
        some: rng.randint(-3, 3) + 30 * (k == 2) for k in (1, 2, 3) for some in itertools.combinations(range(5), k)
    }
    corners = itertools.product((-1, 1), repeat=5)
    least = 2 * min(sum(c * math.prod(x[i] for i in some) for some, c in group.items()) for x in corners) - 11
    terms = (f"{c}*" + "*".join(f"{name}[{i + 1}]" for i in some) for some, c in group.items() for name in "yz")
    chain = "(sum(x[i]*x[i+1] for i in 1..10) + x[1])"
    relaxation = first_relaxation(
        f"var x[11] in [-1, 1], y[5] in [-1, 1], z[5] in [-1, 1]; minimize {' + '.join(terms)} - {chain}"
    )
    solution = relaxation.solved()
    closer = by_windows(relaxation, solution, 1e-5)
    before, after = (relaxation.coordinates.outer_value(each.bound.value) for each in (solution, closer))
    assert before < least - fmpq(1, 100) and least - fmpq(1, 10**4) < after <= least


def test_term_sparsity_splits_a_wide_clique(solved):
    pairs = "sum(x[i]^2 - 2x[i]*x[j] + x[j]^2 for i in 1..9 for j in 1..9 if i < j)"
    found = last_finding(f"var x[9]; minimize {pairs} + sum(x[i]^4 - 4x[i] for i in 1..9)")
    assert found.lower <= -27 <= found.upper and found.is_tight
    assert max(gram.size for gram in solved[-1].identity.grams) < math.comb(11, 2) / 2


def test_plain_squares_need_no_solver(solved):
    found = last_finding("var x[30]; minimize 1 + sum(100(x[i+1] - x[i]^2)^2 + (1 - x[i])^2 for i in 1..29)")
    assert found.lower == found.upper == 1 and found.attained and not solved


@pytest.mark.parametrize("text", ["(x + y)^2 - (x - 1)^2", "(x + y)^3", "(x + y)^2*(x - 1)", "(x + y)^2 + x", "-x^2"])
def test_what_is_not_plainly_a_sum_of_squares(text):
    assert plain_squares(query_of(f"minimize {text}").goal) is None


def test_an_empty_set_is_refuted():
    script = "var x[6]; minimize sum(x) st x[i]*x[i+1] >= 2 for i in 1..5, x[i]^2 + x[i+1]^2 <= 3 for i in 1..5"
    assert last_finding(script).is_infeasible


def test_a_tiny_term_that_falls_for_ever_leaves_no_bound():
    found = last_finding(f"var x[8], y; minimize {CHAIN} + sum(x[i]^4 - x[i] for i in 1..8) + y^2 - y^3/10^30")
    assert found is None or found.lower is None


def test_a_minimum_is_not_claimed_on_an_open_set_or_at_infinity():
    on_an_edge = last_finding("minimize x^4 + x*y + y^4 + x + y st x > 0, y > 0")
    assert on_an_edge.lower <= 0 < on_an_edge.upper and not on_an_edge.attained
    assert not last_finding("minimize x^2*y^2 - 2x*y + 1 + x^2").attained


def test_each_term_of_a_remainder_is_charged():
    halves, one = {(0,): ((), (0,)), (0, 0): ((0,), (0,))}, fmpq(1)
    assert remainder.least_of_terms({(0,): 2 * one, (0, 0): one}, halves, [None]).value == -1
    assert remainder.least_of_terms({(0,): 2 * one, (0, 0): one / 2}, halves, [None]) is None
    assert remainder.least_of_terms({(0, 0, 0): one, (0, 0): -one}, halves, [2 * one]).value == -12
    assert remainder.least_of_terms({(0, 0, 0): one / 10**99, (0, 0): one}, halves, [None]) is None


def test_blocks_as_tasks_give_the_same_bound_for_the_same_work(monkeypatch):
    monkeypatch.setattr(remainder, "_BLOCKS_IN_A_TASK", 2)
    monkeypatch.setattr(tasks, "_INLINE_WORK", 0)
    runs = []
    for workers in (1, 2):
        monkeypatch.setattr(tasks, "_workers", workers)
        relaxation = first_relaxation(f"var x[8]; minimize {CHAIN} + sum(x[i]^4 - x[i] for i in 1..8)")
        before = work.spent()
        runs.append((relaxation.solved().bound, work.spent() - before))
    assert runs[0] == runs[1] and runs[0][0]


def test_the_solver_finds_the_least_eigenvalue_of_many_matrices():
    """Each equation says that an entry of X + tI is that of a given matrix."""
    matrices = [(m := np.random.default_rng(n).normal(size=(n, n))) + m.T for n in (3, 1, 2, 3, 5)]
    starts, rows, right, free = np.cumsum([0, *(m.size for m in matrices)]), [], [], []
    for start, m in zip(starts, matrices, strict=False):
        for i, j in zip(*np.triu_indices(len(m)), strict=True):
            rows.append(np.bincount([start + i * len(m) + j, start + j * len(m) + i], minlength=starts[-1]) / 2)
            right, free = [*right, m[i, j]], [*free, [float(i == j)]]
    sdp = Sdp(list(map(len, matrices)), csr_array(np.array(rows)), csr_array(free), np.array(right), np.array([-1.0]))
    best = min(many_blocks.iterates(sdp), key=lambda found: max(found.gap, found.residual))
    assert best.u[0] == pytest.approx(min(np.linalg.eigvalsh(m)[0] for m in matrices), abs=1e-8)


def test_the_plan_chooses_it_by_structure():
    result = polylang.run(
        "var x[40]; maximize -sum((x[i] - x[i+1])^2 for i in 1..39) - sum(x[i]^4 - 4x[i]^3/3 for i in 1..40)"
    )
    assert (result.status, result.method) == ("optimal", "sparse") and result.lower <= Fraction(40, 3) <= result.upper


@pytest.mark.parametrize("text", ["x^2 st x in 0..3", "sin(x)", "x^2 st x != 0", "x^2 st x <= -1 or x >= 1"])
def test_it_refuses_what_it_does_not_take(text):
    result = polylang.run(f"minimize {text} using sparse")
    assert result.lower is None and "sparse relaxations take" in result.reason


@pytest.mark.slow
def test_a_claim_in_many_variables_keeps_its_exact_identity():
    """The difference is half of x[1]^2 + x[301]^2 + the sum of the squares of x[i] - x[i+1]."""
    result = polylang.run("var x[301]; prove sum(x[i]^2 for i in 1..301) >= sum(x[i]*x[i+1] for i in 1..300) using sos")
    assert (result.status, result.method) == ("proved", "sos")


@pytest.mark.parametrize(
    ("rest", "is_replaced"),
    [("", True), ("using sos", True), ("using handelman", False), ("st x[1] != 0", False), ("+ 1/x[1]^2", False)],
)
def test_it_takes_the_place_of_an_identity_only_if_it_takes_the_problem(rest, is_replaced):
    problem = Problem.of(query_of(f"var x[301]; minimize sum(x[i]^4 for i in 1..301) {rest}"))
    assert replaces_an_identity(problem) == is_replaced


CORNERS = "var x[1..4] in [-1, 1]; prove sum(x[i]*x[i+1]*x[i+2] for i in 1..2)"


@pytest.mark.parametrize(
    ("script", "is_true"),
    [
        (f"{CORNERS} < 2.1", True),
        (f"{CORNERS} <= 1.9", False),
        (f"{CORNERS} < 2", None),
        ("prove pi*(x^2 - y)^2 + sqrt(2)*y^4 >= 0", True),
        ("prove (x - 2y)^2 + (y - 1)^2 > 0", False),
    ],
)
def test_a_claim_is_decided_by_the_least_difference_of_its_sides(script, is_true):
    problem = Problem.of(query_of(f"{script} using sparse"))
    try:
        [found] = SparseRelaxations().run(problem, Budget(), None)
    except Refusal:
        assert is_true is None
        return
    assert found.is_infeasible == bool(is_true)
    assert bool(found.points) != bool(is_true)
    assert not list(faults(problem, found))


@pytest.mark.parametrize("difference", ["(3 - pi)*(x - y)^2", "x^2 - pi*y^2", "pi*x*(x - y)^2", "log(1/2)*x^2 + y^2"])
def test_a_weight_that_may_be_negative_makes_no_plain_square(difference):
    assert not is_plainly_true(Problem.of(query_of(f"prove {difference} >= 0")))


def test_a_claim_in_many_variables_leaves_exact_algebra_for_last():
    script = "var x[1..30]; prove sum(x[i]^4 for i in 1..30) >= sum(x[i]^3*x[i+1] for i in 1..29)"
    turns = plan_for(Problem.of(query_of(script)), Budget()).turns
    assert (turns[0].name, turns[1].name, turns[-1].name) == ("sparse", "sos", "exact")
