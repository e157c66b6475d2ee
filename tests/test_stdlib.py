"""The standard library, against values from the literature or a line of algebra."""

import re
from pathlib import Path

import pytest

import polylang

LIBRARY = Path(__file__).parent.parent / "stdlib"
PLANT = "A = [[0, 1], [-2, -3]]; B = [0, 1]; C = [[1, 0]]; var P: symmetric(2), Y: matrix(1, 2)"
CUBIC = "var V: polynomial([x], 2)"
FACTS = {
    "classics": [
        "r = minimize motzkin(x, y); [r.value, r.count] == [0, 4]",
        "r = solve robinson(x, y, z) == 0, x^2 + y^2 + z^2 == 1; r.count == 20",
        "r = minimize choi_lam(x, y, z); r.value == 0",
        "r = solve scheiderer(x, y, 1) <= 0; r.count == 2",
    ],
    "test_functions": [
        "r = minimize rosenbrock(x, y) + booth(z, w); [r.value, r.x, r.y, r.z, r.w] == [0, 1, 1, 1, 3]",
        "r = minimize himmelblau(x, y); r.count == 4, himmelblau(3, 2) == 0",
        "r = minimize six_hump_camel(x, y); abs(r.value + 1.0316285) < 1e-7",
        "r = minima three_hump_camel(x, y); [r.count, r.value] == [3, 0]",
        "goldstein_price(0, -1) == 3, beale(3, 1/2) == 0, beale(0, 0) == 14.203125",
        "chained_rosenbrock([1, 1, 1]) == 0, chained_rosenbrock([0, 0, 0]) == 2",
        "r = minimize styblinski_tang([x, y]); abs(r.value + 2*39.16617) < 1e-4",
    ],
    "landscapes": [
        "deuflhard(0, 0) == 4, abs(rastrigin(1, 0) - 1) < 1e-9, abs(de_jong(-32, -32) - 0.998004) < 1e-6",
        "abs(trefethen(-0.0244030796, 0.2106124271) + 3.3068686474) < 1e-9",
        "abs(holder_table(8.05502, 9.66459) + 19.2085) < 1e-4",
    ],
    "geometry": [
        "distance([1, 1], [4, 5]) == 5, squared_distance([1], [4]) == 9, plane_distance([0, 0], [3, 4], 10) == 2",
        "cross([1, 0, 0], [0, 1, 0]) == [0, 0, 1], simplex_volume([[1, 1, 1], [2, 1, 1], [1, 2, 1], [1, 1, 2]]) == 1/6",
        "r = maximize x*y*z st simplex([x, y, z]); r.value == 1/27",
        "r = minimize x st ball([x, y], [3, 0], 2); r.value == 1, sphere([3, 4], 0, 5)",
    ],
    "matrices": [
        "var m[0..2]; hankel(m) == [[m[0], m[1]], [m[1], m[2]]], toeplitz([2, 1, 0])[3] == [0, 1, 2]",
        "var X: symmetric(3); r = minimize dot(ones(3), X) st elliptope(X); r.value == 0",
        "var X: symmetric(2); r = maximize X[1, 2] st spectraplex(X); r.value == 1/2",
        "M = [[2, 1, 0], [1, 3, 1], [0, 1, 4]]; det(M) == 18 == 5*det(schur_complement(M, 2))",
    ],
    "control": [
        "var P: symmetric(2); r = find st lyapunov([[-1, 5], [0, -2]], P); r.status == feasible",
        "var P: symmetric(1); r = minimize P[1, 1] st discrete_lyapunov([[1/2]], P); r.value == 4/3",
        "lie_derivative(x^2 + y^2, [y, -x], [x, y]) == 0",
        # 1/(s^2 + 3s + 2) has its poles at -1 and -2, its peak 1/2 at 0, and the energy 1/(2*3*2).
        f"{PLANT}; r = maximize a st decay_rate(A, P, a) using conic; r.lower <= 1 <= r.upper < 1.00001",
        f"{PLANT}; r = minimize g st h_infinity(A, B, C, 0, P, g) using sos; abs(r.value - 1/2) < 1e-6",
        f"{PLANT}; r = minimize s st h2_squared(A, B, C, P, s); r.value == 1/12",
        f"{PLANT}; r = find P, Y st state_feedback(-A, B, P, Y); M = -A + B*feedback_gain(r.P, r.Y);"
        "trace(M) < 0 < det(M)",
        # For dx/dt = x + u + w and z = (x, u), the gain k gives the norm sqrt(1 + k^2)/(-1 - k), which tends to 1.
        "var Q: symmetric(1), Y: matrix(1, 1); one = eye(1);"
        "r = minimize g st h_infinity_feedback(one, one, one, [[1], [0]], [[0], [1]], Q, Y, g) using conic;"
        "r.status == unattained, abs(r.value - 1) < 1e-6",
        f"{CUBIC}; r = find V st lyapunov_function(V, [-x^3], [x]) using conic; subs(r.V, x=1) >= 1",
        f"{CUBIC}; r = find V st local_lyapunov_function(V, [x^3 - x], [x], x^2 < 4); r.status == infeasible",
        "r = maximize c st region_of_attraction(x^2, [x^3 - 4x], [x], c); r.value == 4",
        f"{CUBIC}; r = find V st barrier(V, [-x], [x], x^2 <= 1, x >= 2) using conic; subs(r.V, x=2) > subs(r.V, x=1)",
    ],
    "graphs": [
        "var s[1..10] in {-1, 1}; r = maximize cut(petersen, s); r.value == 12",
        "eigenvalues(laplacian(complete(4), 4)) == [0, 4, 4, 4], len(cycle(7)) == 7",
        "var X: symmetric(3); r = maximize relaxed_cut(cycle(3), X) st X >> 0, diag(X) == 1; r.value == 9/4",
        "var X: symmetric(10); r = maximize sum(sum(X)) st theta_set(petersen, X); abs(r.value - 4) < 1e-5",
    ],
}


@pytest.mark.parametrize(("module", "fact"), [(module, fact) for module, facts in FACTS.items() for fact in facts])
def test_facts(module, fact):
    assert polylang.run(f"import {module}; {fact}") is True


@pytest.mark.parametrize("path", sorted(LIBRARY.glob("*.pl")), ids=lambda path: path.stem)
def test_every_name_is_tested_and_in_the_manual(path):
    manual = (LIBRARY.parent / "docs" / "reference" / "library.md").read_text()
    for name in re.findall(r"^(\w+)[( ]", path.read_text(), re.MULTILINE):
        assert name in " ".join(FACTS[path.stem]) and f"\n{name}" in manual


def test_a_script_keeps_its_own_use_of_a_newer_name():
    assert polylang.run("barrier = 3; lyapunov = 4; import control; barrier == 3")
    assert polylang.run("lie_derivative = 4; import control; lie_derivative(x, [2], [x]) == 2")
