import math

import pytest

import polylang


@pytest.mark.parametrize(
    ("system", "count"),
    [
        ("x^5 - 4x + 2 == 0", 3),
        ("x^2 + y^2 == 4, x*y == 1, x > y", 2),
        ("x^2 + y^2 == -1", 0),
        ("x^2 + y^2 == 1", "infinite"),
        ("(x^2 - 2)^2 + (y - x)^2 == 0", 2),
        ("x^2 + y^2 <= 2, x*y >= 1", 2),
        ("sqrt(x + 2) == x", 1),
        ("abs(x - 1) + abs(x + 1) == 2", "infinite"),
        ("max(x, y) == 1, min(x, y) == 0", 2),
        (
            "a^2 + b^2 == c^2, a < b, [a, b, c] in 1..100",
            sum(math.hypot(a, b) in range(101) for b in range(101) for a in range(1, b)),
        ),
        ("x == x", "infinite"),
    ],
)
def test_solve(system, count):
    r = polylang.run("solve " + system)
    assert (r.status, r.count) == ("solved", count)
    assert len(r.points) == count if count != "infinite" else r.points


@pytest.mark.parametrize(
    ("claim", "status"),
    [
        ("a^3 + b^3 + c^3 >= 3a*b*c st [a, b, c] >= 0", "proved"),
        ("a^3 + b^3 + c^3 >= 3a*b*c", "disproved"),
        ("(a*b - 1)^2 + b^2 > 0", "proved"),
        ("a^4*b^2 + a^2*b^4 - 3a^2*b^2 + 1 > 0", "disproved"),
        ("a^4*b^2 + a^2*b^4 - 3a^2*b^2 + 1 >= 1e-30", "disproved"),
        ("a >= 1 st a^2 < 0", "proved"),
        ("abs(a + b) <= abs(a) + abs(b)", "proved"),
        ("a/b + b/a >= 2 or a*b < 0", "proved"),
        ("a/b + b/a >= 2", "disproved"),
        ("a >= 0, b >= 0 st a*b > 0", "disproved"),
        ("sqrt(a^2) == a", "disproved"),
        ("[[1, a], [a, a^2]] >> 0", "proved"),
    ],
)
def test_prove(claim, status):
    s = polylang.Session()
    r = s.run("r = prove " + claim)
    assert r.status == status
    if status == "disproved":
        statement, _, hypotheses = claim.partition(" st ")
        s.run("; ".join(f"{name} = r.{name}" for name in r.points[0]))
        assert s.run(statement) is False
        assert s.run(hypotheses or "1 == 1") is True


def test_find():
    [point] = polylang.run("find x, y, z subject to x^2 + y^2 < 1, x + y > 1.414213562373095").points
    assert list(point) == ["x", "y", "z"] and point["x"] ** 2 + point["y"] ** 2 < 1
    assert polylang.run("find subject to x^2 + y^2 < 1, x + y > 1.414213562373096").status == "infeasible"
    assert polylang.run("find subject to rank([[1, x], [x, 2]]) <= 1, x > 0").points[0]["x"] ** 2 == 2


def test_a_small_matrix_inequality_gets_its_least_rank():
    assert polylang.run("find subject to [[1, x, y], [x, 1, z], [y, z, 1]] >> 0").rank == 1
    assert polylang.run("find subject to [[0, 1], [1, x]] >> 0").status == "infeasible"


def test_nearest_matrix_of_rank_one():
    # Eckart and Young: the squared distance is the smaller eigenvalue of A'A.
    r = polylang.run("minimize (a - 1)^2 + (b - 2)^2 + (c - 3)^2 + (d - 5)^2 st rank([[a, b], [c, d]]) <= 1")
    assert r.value == polylang.run("(39 - sqrt(39^2 - 4))/2")


@pytest.mark.parametrize(
    ("objective", "constraints"),
    [
        ("x*y", "x == x"),
        ("-x - y", "x - y <= 1, x >= 3"),
        ("x + y", "x^2 - y^2 == 0, x < -5"),
        ("x + 1/x + 0*y", "x != -7"),
    ],
)
def test_a_ray_is_feasible_and_falls(objective, constraints):
    s = polylang.Session()
    ray = s.run(f"minimize {objective} subject to {constraints}").ray
    for step in (0, 1, 10**12):
        for name in "xy":
            s[name] = ray.start[name] + step * ray.direction[name]
        assert s.run(constraints) is True
    assert s.run(objective) < -(10**6)


def test_evidence_without_a_ray():
    r = polylang.run("minimize x subject to y >= x^2")
    assert r.ray is None and r.witness["y"] >= r.witness["x"] ** 2 and r.witness["x"] <= -(10**6)
    r = polylang.run("maximize x - sqrt(x^2 + 1)")
    assert (r.status, r.value, list(r.witness)) == ("unattained", 0, ["x"])
    assert -2e-6 < float(r.witness_value) < 0


def test_an_earlier_answer_is_a_coefficient():
    r = polylang.run("r = minimize x^4 - x\nminimize (y^2 + r.value)^2 + r.x")
    assert (r.value**3, r.count) == (polylang.run("1/4"), 2)


@pytest.mark.parametrize("script", ["minimize exp(x) + x using exact", "minima sin(x)/x", "minima x^2 using homotopy"])
def test_what_no_method_answers_is_unknown(script):
    r = polylang.run(script)
    assert r.status == "unknown" and r.reason


def test_without_msolve(monkeypatch):
    monkeypatch.setenv("POLYLANG_MSOLVE", "/no/such/program")
    r = polylang.run("minimize x^4 + y^4 + z^4 - 4x*y*z + x + y + z using exact")
    # Parrilo and Sturmfels, section 2.
    assert (r.value.minpoly, r.count) == ((166419, -437152, -421376, 1011712, 1056768, 393216, 65536), 3)
    assert "pip install" in r.notes[0]
