import random

import pytest
from programs import query_of

import polylang
from polylang.execution.races import Budget, attempt
from polylang.methods.exact.lmi.incidence import Incidence
from polylang.methods.exact.lmi.low_rank import RankLoci
from polylang.methods.exact.lmi.pencil import pencil_of
from polylang.methods.exact.outcomes import exact_outcome
from polylang.reductions.lowering.program import Lowering

SCHEIDERER = """[[1, 0, x1, 0, -3/2 - x2, x3], [0, -2x1, 1/2, x2, -2 - x4, -x5], [x1, 1/2, 1, x4, 0, x6],
  [0, x2, x4, 2 - 2x3, x5, 1/2], [-3/2 - x2, -2 - x4, 0, x5, -2x6, 1/2], [x3, -x5, x6, 1/2, 1/2, 1]]"""


def pencil_in(matrix):
    return pencil_of(Lowering(query_of(f"find subject to {matrix} >> 0"), basic=True).lowered().program)


def random_matrix(rng, size, names, coefficients):
    upper = {}
    for i in range(size):
        for j in range(i, size):
            constant = rng.choice(coefficients) + (i == j) * rng.choice([0, 2])
            upper[i, j] = " + ".join([str(constant), *(f"({rng.choice(coefficients)})*{x}" for x in names)])
    return (
        "[" + ", ".join(f"[{', '.join(upper[min(i, j), max(i, j)] for j in range(size))}]" for i in range(size)) + "]"
    )


def test_scheiderers_spectrahedron():
    """Section 5.2 of the paper."""
    r = polylang.run(f"find subject to {SCHEIDERER} >> 0 using exact(points=all)")
    assert (r.rank, r.degree, r.points[0]["x1"].minpoly) == (2, 3, (-1, -8, 0, 8))
    assert [float(point["x3"]) for point in r.points] == pytest.approx([0.731299211, -0.967716166], abs=1e-9)


def test_the_redundant_equation_of_example_6():
    pencil = pencil_in("[[a, b, c], [b, d, f], [c, f, g]]")
    equations = Incidence(pencil, [(0, 1)], echelon=False).system(pencil.ring.constant(0))[:-6]
    assert len(equations) == 5 and equations[0].context().nvars() == 6 + 2 + 3


@pytest.mark.parametrize(
    ("size", "rank", "n", "degrees"),
    [(3, 2, 3, [4, 6, 3]), (4, 2, 4, [30, 10]), (4, 3, 3, [16, 12, 4]), (4, 2, 2, [0])],
)
def test_the_papers_degrees(size, rank, n, degrees):
    matrix = random_matrix(random.Random(1), size, "xyzw"[:n], range(-99, 100))
    assert [sample.degree for sample in RankLoci(pencil_in(matrix), 0).samples(rank)] == degrees


@pytest.mark.parametrize(
    ("matrix", "rank"),
    [
        ("[[1, x, y], [x, 1, z], [y, z, 1]]", 1),
        ("[[x - 1, y], [y, x + y - 1]]", 0),
        ("[[1, x, 0, 0], [x, 2, 0, 0], [0, 0, 2x, 2], [0, 0, 2, x]]", 2),
        ("[[1 + x, y, 0], [y, 1 - x, 0], [0, 0, x - 1]]", 1),
        ("[[x, x, 1], [x, x, 1], [1, 1, y]]", 1),
        ("[[1, x + y], [x + y, 1]]", 1),
        ("diag(x, y, 1 - x - y, 2 - x)", 2),
        ("[[1, 0], [0, 2]]", 2),
        ("[[0, 1], [1, x]]", None),
        ("[[x, 1, 0], [1, y, 0], [0, 0, -x]]", None),
        ("[[1 + x, y, 0], [y, 1 - x, 0], [0, 0, x - 1 - 1e-20]]", None),
    ],
)
def test_least_rank_of_degenerate_pencils(matrix, rank):
    s = polylang.Session()
    r = s.run(f"A = {matrix}; r = find subject to A >> 0 using exact")
    assert (r.status, r.rank) == ("infeasible" if rank is None else "feasible", rank)
    assert rank is None or s.run(f"B = subs(A, r); B >> 0 and rank(B) == {rank}") is True


def test_a_given_rank():
    s = polylang.Session()
    for rank in (1, 2, 3):
        s.run(f"A = [[1, x, y], [x, 1, z], [y, z, 1]]; r = find subject to A >> 0 using exact(rank={rank})")
        assert s.run(f"subs(A, r) >> 0 and rank(subs(A, r)) == {rank}") is True
    assert s.run("find subject to A >> 0, rank(A) <= 0").status == "infeasible"


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.slow
def test_against_the_general_solver(seed):
    """Small coefficients make many of these degenerate."""
    rng = random.Random(seed)
    matrix = random_matrix(rng, 2 + seed % 2, "xy", [-1, 0, 0, 0, 1, 2])
    least = polylang.run(f"find subject to {matrix} >> 0 using exact").rank
    for rank in range(4):
        general = exact_outcome(query_of(f"find subject to {matrix} >> 0, rank({matrix}) <= {rank}"), Budget())
        assert bool(general.points) == (least is not None and rank >= least)
    text = f"minimize {rng.randint(-2, 2)}*x + {rng.randint(1, 2)}*y subject to {matrix} >> 0 using exact"
    special, general = (
        polylang.run(text),
        attempt(lambda: exact_outcome(query_of(text), Budget()), Budget().limited(60_000_000)),
    )
    assert (special.status, special.value, special.count) == (general.status, general.value, general.count)


@pytest.mark.parametrize(
    ("script", "status", "value"),
    [
        ("minimize x + y + z st [[1, x, y], [x, 1, z], [y, z, 1]] >> 0", "optimal", "-3/2"),
        ("minimize x st [[x, 1], [1, y]] >> 0", "unattained", "0"),
        ("minimize x st [[1, x], [x, y]] >> 0", "unbounded", None),
        ("minimize x st [[0, x, 0], [x, y, 0], [0, 0, x + 1]] >> 0", "optimal", "0"),  # the dual's value is -1
        (
            "var x[0..6]; minimize x[6] st x[0] == 2, [[1, x[i]], [x[i], x[i + 1]]] >> 0 for i in 0..5",
            "optimal",
            "2^64",
        ),
        ("minimize x*y*z st [[1, x, y], [x, 1, z], [y, z, 1]] >> 0", "optimal", "-1/8"),
        ("A = [[0, 1], [-2, -3]]; var P: symmetric(2); minimize trace(P) st A'*P + P*A << -eye(2)", "optimal", "3/2"),
        ("minimize lambda_max([[x, 1], [1, -x + 2]])", "optimal", "2"),
        ("maximize lambda_min([[x, 1], [1, y]]) st x + y == 4", "optimal", "1"),
        ("maximize x + y st lambda_max([[x, y], [y, -x]]) <= 1", "optimal", "sqrt(2)"),
        ("maximize lambda_max([[x, 1], [1, 0]]) st x in [0, 3/2]", "optimal", "2"),
    ],
)
def test_optima(script, status, value):
    r = polylang.run(script)
    assert (r.status, r.guarantee, r.value) == (status, "exact", value and polylang.run(value))


def test_eigenvalues():
    assert polylang.run("eigenvalues([[2, 1, 0], [1, 2, 0], [0, 0, 3]])") == [1, 3, 3]
    assert polylang.run("eigenvalues([[sqrt(2), 1], [1, sqrt(2)]]) == [sqrt(2) - 1, sqrt(2) + 1]") is True


def cycle(n):
    """Lovász's theta of an odd cycle is n cos(pi/n) / (1 + cos(pi/n))."""
    edges = f"X[1, {n}] == 0, X[i, i + 1] == 0 for i in 1..{n - 1}"
    return f"var X: symmetric({n}); r = maximize sum(sum(X)) st X >> 0, trace(X) == 1, {edges}"


def test_a_large_program_is_certified(cli, tmp_path):
    s = polylang.Session()
    r = s.run(cycle(15))
    assert (r.status, r.guarantee) == ("optimal", "certified")
    assert s.run("r.lower <= 15cos(pi/15)/(1 + cos(pi/15)) <= r.upper") is True
    (tmp_path / "dual.json").write_text(r.certificate)
    assert cli("check", tmp_path / "dual.json").returncode == 0


@pytest.mark.slow
def test_large_feasibility():
    s = polylang.Session()
    s.run("n = 9; var P: symmetric(n); A = [[min(1, max(0, j - i)) for j in 1..n] for i in 1..n]")
    r = s.run("B = A - 2eye(n); r = find subject to P >> eye(n), B'*P + P*B << -eye(n)")
    assert (r.status, r.guarantee) == ("feasible", "exact")
    assert s.run("r.P >> eye(n) and B'*r.P + r.P*B << -eye(n)") is True
    r = s.run("B = A + eye(n); find subject to P >> eye(n), B'*P + P*B << -eye(n)")
    assert (r.status, bool(r.certificate)) == ("infeasible", True)
    assert "may not be the least" in s.run("find subject to P >> A + A'").notes[0]
