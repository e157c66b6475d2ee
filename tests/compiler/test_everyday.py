"""Everyday algebra, against textbook values, Python's own arithmetic and NumPy."""

import math
import pickle
import re

import numpy as np
import pytest

import polylang


@pytest.fixture(scope="module")
def session():
    """One worker, which loads SymPy once."""
    shared = polylang.Session()
    shared.run("var p > 0; I = complex(0, 1); r = minimize x^2 + exp(x)")
    return shared


def test_integers_as_python_has_them(session):
    pairs = [(a, b) for a in range(-7, 8) for b in (-3, 2, 5)]
    found = session.run("[[a % b, floor(a/b), ceil(a/b), gcd(a, b), lcm(a, b)] for a in -7..7 for b in [-3, 2, 5]]")
    assert found == [[a % b, a // b, -(-a // b), math.gcd(a, b), math.lcm(a, b)] for a, b in pairs]


IDENTITIES = [
    "round([-5/2, -1/2, 1/2, 5/2, 2.49]) == [-3, -1, 1, 3, 2] and round(pi, 3) == 3.142",
    "floor(log(8)/log(2)) == 3 and ceil(sqrt(2)*sqrt(3)*sqrt(6)) == 6",
    "floor(exp(pi*sqrt(163))) == 640320^3 + 743",  # it misses the next integer by 10^-12
    "floor(100r.value) == 82",
    "[range(3)] == [0, 1, 2] and [k for k in range(7, 0, -3)] == [7, 4, 1] and sum(k for k in range(2, 2)) == 0",
    "euler_phi(561) == 320 and prime_divisors(-561) == [3, 11, 17] and power_mod(2, 560, 561) == 1",
    "rem(x^5 + 1, x^2 + 1) == x + 1 and quo(x^2 - y^2, 2x - 2y, x) == (x + y)/2 and rem(x^2, x - sqrt(2)) == 2",
    "rref([[1, 2, 3], [3, 2, 1], [1, 1, 1]]) == [[1, 0, -1], [0, 1, 2], [0, 0, 0]]",
    "binomial(-1, 3) == -1 and binomial(3, 5) == 0 and binomial(1/2, 2) == -1/8",
    "integrate(1/x, x, -2, -1) == -log(2)",
    "integrate(exp(-x^2), x, -inf, inf) == sqrt(pi)",
    "integrate(log(x), x, 0, 1) == -1 and integrate(1/sqrt(x), x, 0, 1) == 2",
    "integrate(abs(sin(x)), x, 2pi, 0) == -4 and integrate(floor(x), x, 0, 7/2) == 9/2",
    "integrate(x*y, (x, 0, y), (y, 0, 1)) == 1/8",
    "subs(integrate(cos(a*x), x, 0, 1), a=0) == 1",
    "subs(integrate(exp(-p*x), x, 0, inf), p=2) == 1/2",
    "subs(integrate(1/x, x), x=-1) == 0",
    "limit([x^x, x*log(x), x*sin(1/x), (1 - cos(x))/x^2, floor(cos(x))], x, 0) == [1, 0, 0, 1/2, 0]",
    "limit((1 + a/n)^n, n, inf) == exp(a) and limit((sin(x + h) - sin(x))/h, h, 0) == cos(x)",
    'limit(1/x, x, 0, "-") == "-inf" and limit(round(x), x=1/2, dir="-") == 0',
    "subs(limit((a*x + x^2)/(a*x + 2x^2), x, 0), a=0) == 1/2",
    "taylor(tan(x), x, 0, 5) == x + x^3/3 + 2x^5/15",
    "taylor(x/(exp(x) - 1), x, 0, 4) == 1 - x/2 + x^2/12 - x^4/720",  # Bernoulli's numbers
    "simplify(sqrt(x^2)) == abs(x) and numerator((x^2 - 1)/(2x - 2)) == x + 1",
    "degree(0) == -1 and roots(x^2 + 1) == [-I, I]",
    "eigenvectors([[1, 1], [0, 1]])[1][2] == [[1, 0]] and eigenvectors([[1, 1], [0, 1]])[1][3] == 2",
    "kernel([[1, a], [2, 2a]]) == [[-a, 1]] and len(kernel(eye(2))) == 0",
    "lambda_max([[2, I], [-I, 2]]) == 3",
    "[1, 2]^2 == [1, 4] and [1, 2]/[3, 4] == [1/3, 1/2] and [[1, 2], [3, 4]].^2 == [[1, 4], [9, 16]]",
    "sin([0, pi/2]) == [0, 1] and n(pi, 3) == 3.14",
    "minpoly(cos(2pi/7)) == 8t^3 + 4t^2 - 4t - 1",
]


@pytest.mark.parametrize("of_integrals", [False, pytest.param(True, marks=pytest.mark.slow)])
def test_identities(session, of_integrals):
    chosen = [text for text in IDENTITIES if ("integrate" in text) == of_integrals]
    verdicts = session.run("[" + ", ".join(f"({text})" for text in chosen) + "]")
    assert [text for text, verdict in zip(chosen, verdicts, strict=True) if verdict is not True] == []


@pytest.mark.slow
def test_an_antiderivative_that_jumps(session):
    """That of the substitution by tan(x/2) has the same value at both ends."""
    assert session.run("integrate(1/(2 + cos(x)), x, 0, 2pi) == 2pi/sqrt(3)") is True


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("integrate(1/x^2, x, -1, 1)", "diverges at x = 0"),
        ("integrate(sqrt(x)^2, x, -1, 1)", "undefined between -1 and 0"),
        ("integrate(1/(x + a)^2, x, 0, 1)", "may be 0"),
        ("subs(integrate(1/(x + p)^2, x, 0, 1), p=-1/2)", "negative"),
        ("limit(abs(x)/x, x, 0)", "-1 from the left, and 1 from the right"),
        ("limit(sin(1/x), x, 0)", "not known"),
        ("limit(sqrt(x)^2, x, -1)", "undefined"),
        ("taylor(abs(x), x, 0, 0)", "no power series"),
        ("subs(simplify((x^2 - 1)/(x - 1)), x=1)", "division by zero"),
        ("floor(2r.x + exp(r.x))", "leave its floor open"),  # it is 0, the derivative at the minimizer
        ("kernel([[a, 1], [0, a]])", "whether `a` is 0"),
        ("roots(x^2/x)", "not a polynomial"),
        ("[[1, I], [I, 1]] >> 0", "not Hermitian"),
        ("exp(eye(2))", "no matrix"),
        ("sort([x, 1])", "depends on variables"),
        ("n(x + 1)", "to multiply"),
    ],
)
def test_what_is_refused(session, text, message):
    with pytest.raises(polylang.InputError, match=re.escape(message)):
        session.run(text)


@pytest.mark.parametrize(
    ("text", "status", "value"),
    [
        ("maximize floor(x) - x/2 st x in [0, 7/2]", "optimal", 1.5),
        ("minimize x st round(x) >= 2, x in [-9, 9]", "optimal", 1.5),
        ("minimize x st round(x) >= -2, x in [-9, 9]", "unattained", -2.5),
        ("minimize (x - 1)^2 + sign(x) st x in [-2, 2]", "unattained", 0),
        ("minimize k st k in 0..100, k % 7 == 3, k % 5 == 1", "optimal", 31),
        ("minimize norm([[1, x], [0, 2]], 2)", "optimal", 2),
    ],
)
def test_in_queries(session, text, status, value):
    result = session.run(text)
    assert (result.status, result.value) == (status, value)


def test_operator_norms(session):
    rows = [[1, -2, 0], [3, 4, 5]]
    found = session.run(f"[norm({rows}, 1), norm({rows}, 2), norm({rows}, inf)]")
    assert np.allclose(list(map(float, found)), [np.linalg.norm(rows, p) for p in (1, 2, np.inf)])


def test_a_hermitian_variable(session):
    """The ground state of Pauli's Y."""
    result = session.run("var H: hermitian(2); minimize re(trace([[0, -I], [I, 0]]*H)) st H >> 0, trace(H) == 1")
    assert result.value == -1
    assert np.allclose(np.array(result.H, complex), [[0.5, 0.5j], [-0.5j, 0.5]])
    assert np.allclose(result.to_numpy("H"), [[0.5, 0.5j], [-0.5j, 0.5]])


def test_own_names_go_first():
    assert polylang.run("limit = 3; floor(a) = a + 1; var size; (minimize (size - limit)^2 + floor(1/2)).value") == 1.5


def test_a_step_is_stored(session):
    session["f"] = pickle.loads(pickle.dumps(session.run("floor(x) + round(x/2) + sign(x)")))
    assert session.run("subs(f, x=-1)") == -3


def test_latex(session):
    assert (
        session.run("latex(forall x: x^2 >= 1 or x in {0})")
        == r"\forall x \colon x^{2} \geq 1 \vee x \in \left\{0\right\}"
    )
    assert r"\text{optimal" in session.run("latex(r)")


def test_a_limit_at_a_parameter_is_refused_where_it_may_jump():
    with pytest.raises(polylang.InputError, match="may jump there"):
        polylang.run('limit(floor(x), x, a, "-")')  # floor(a) is false at the integers


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("[-7 // 2, 7 // -2, 1 + 2*7 // 4]", [-7 // 2, 7 // -2, 1 + 2 * 7 // 4]),
        ("n = 17; n //= 2; n %= 5; n", 17 // 2 % 5),
        ("list((1..3 union {7}) diff {2})", [1, 3, 7]),
        ('T = table([["a", "b"], ["u", 1], ["v", 2]]); concat(list(T - {"u"}), list(T inter {"u"}))', ["v", "u"]),
        ("[k for k in {1..3, 5} if True]", [1, 2, 3, 5]),
        ("A = [[1, 2, 3], [3, 2, 1], [1, 1, 1]]; A*A.solve_right([0, -4, -1])", [0, -4, -1]),
        ("list({1, 2} cross {3})", [[1, 3], [2, 3]]),
        ("union = 3; subs(2union + 2 diff(x^2, x), x=1)", 10),
        ("subs(sum(k^3, k, m, n), m=-2, n=9)", sum(k**3 for k in range(-2, 10))),
        ("S(n) = sum(n*k, k, 1, n); subs(S(k), k=3)", 18),
        ("sum(binomial(5, k), k, 0, 5)", 32),
        ("f = x^3; g(x) = x^2; h(x) = derivative(g, x); [f(x=2), h(3), integral(g, x, 0, 3)]", [8, 6, 9]),
        ("v = [3, 1, 2]; v.sort(); reversed(v)", [3, 2, 1]),
        ("g, s, t = xgcd(-12, 15); [g, -12s + 15t, len(prime_range(100))]", [3, 3, 25]),
    ],
)
def test_the_habits_of_sage_and_ampl_that_work(text, expected):
    assert polylang.run(text) == expected


@pytest.mark.parametrize("fraction", ["(x^5 + 2)/(x^2*(2x + 1)*(x^2 + 1))", "-x^3/(3x^2 + 1)^2", "x/2"])
def test_partial_fractions_add_up_as_they_are_printed(fraction, capsys):
    polylang.run(f"print(partial_fraction({fraction}))")
    assert polylang.run(f"numerator({capsys.readouterr().out.strip()} - ({fraction}))") == 0


def test_matrices_as_sage_writes_them(session):
    assert session.run("vector([1, 1, -4])*matrix([[1, 2, 3], [3, 2, 1], [1, 1, 1]])") == [0, 0, 0]
    assert session.run("[[1, I], [0, 1]].transpose() == [[1, 0], [I, 1]]")
    assert session.run("inverse([[1, I], [0, 1]]) == [[1, -I], [0, 1]]")


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("cross([1, 0, 0], [0, 1, 0])", "import geometry"),
        ("enumerate([4, 5])", "loop over the positions"),
        ("var s[1..3]; s[t] >= 1 for t in 1..3 and t != 2", "`if t != 2`"),
        ("var s[1..3]; minimize sum(s) subject to s[t] >= 1 for t in 1..3, t > 1", "`if t > 1`"),
        ("A = eye(2); A.T", "to transpose"),
        ("inverse([1, 2])", "a list of rows"),
        ("s = solve(x^2 == 4, x); s[1]", "found a result"),
        ('price = {"milk": 2}', "write table("),
        ('set P = {"a"}', "needs no declaration"),
        ("var x{1..3}", "var x[1..n]"),
        ("var x integer", "var x: integer"),
        ("var x >= 0, >= 4", "one lower and one upper"),
        ("var x >= 0 integer", "var x: integer"),
        ("v = [4, 5]; v[1:2]", "v[2..4]"),
        ("power_mod(4, -1, 6)", "no inverse"),
        ("rem(x^2, a*x + 1, x)", "leading coefficient"),
        ("maximize profit: 3x", "no label"),
        ("var x >= 0, integer", "could be a kind"),
        ("solve_right([[1, 2], [2, 4]], [1, 3])", "no solution"),
        ("sum(k for k in 1..n)", "sum(k^2, k, 1, n)"),
        ("minimize x subject to x in [k^2 for k in 2..3]", "could mean an interval"),
        ("L = [4]; L.append(9); minimize x subject to x not in L", "could mean an interval"),
        ('T = table([["a", "b"], ["u", 1], ["v", 3]]); minimize x subject to x in T.b', "could mean an interval"),
        ('T = table([["a", "Labour (h)"], ["u", 1]]); T.labour', ".labour_h"),
        ("f(x) = abs(abs(x) + x); f'(0)", "undefined"),
        ("g(x) = diff(log(x), x); g(-1)", "negative"),
        ("minimize x subject to x in ZZ", "var n: integer"),
        ("2,5", "2.5"),
        ("x + 1, y >= 0", "[x, y] >= 0"),
        ("[0]*3", "to repeat"),
        ("v = [1]; v += [2]", "v.append(2)"),
        ("(x^2 - 1) // (x - 1)", "quo(p, q)"),
        ("x in [0, 1] union [2, 3]", "for intervals"),
        ("{1} union {2} inter {3}", "ambiguous"),
        ("{(1, 2)} + {(2, 3)}", "A union B"),
        ("sum(k/k, k, 0, n)", "must be a polynomial"),
        ("[sum(i for (i, k) in {(1, 2), (2, 3)}) for k in 1..3]", "if k2 == k"),
        ("inflow(k) = sum(i for (i, k) in {(1, 2), (2, 3)}); inflow(2)", "if k2 == k"),
    ],
)
def test_the_habits_of_sage_and_ampl_get_true_hints(session, text, said):
    with pytest.raises(polylang.InputError) as caught:
        session.run(text)
    assert said in f"{caught.value} {caught.value.hint}"


@pytest.mark.parametrize(
    "script",
    [
        "var k: integer, > 0, < 4; assert (solve k^2 >= 0).points == [[1], [2], [3]]",
        "var v[i in 1..2] <= 2i, >= i; assert (maximize v[2] - v[1]).value == 3",
        "assert (minimize x^2 subject to any(x >= k for k in 2..3), all(x >= k for k in 0..1)).value == 4",
        "assert (solve x in range(0, 4, 2), y in divisors(5), z in roots(t^2 - 2)).count == 8",
        "D = divisors(5); assert (solve x in 2*reversed(D) + 1).points == [[3], [11]]; assert 3 not in D",
        "L = [k^2 for k in 2..3]; assert 4 in L, 10 not in L; B = [[k, 2k] for k in 2..3]; assert 3 in B[1]",
        "assert (solve diff(log(x) + x, x) == 0).count == 0",
        "assert (solve gradient(log(x) - x^2/2) == 0).points == [[1]]",
        "assert (solve diff(x^2 + log(y), x) == 0).count == 1",
        "assert subs([diff(abs(x^3) + x*y, x), diff(abs(x^3), x, 2), diff(cbrt(x^4), x)], x=0, y=5) == [5, 0, 0]",
        "S = sum(k, k, 1, n); assert (solve S == 55).points == [[10]], limit(S/n^2, n, inf) == 1/2",
        "assert (minimize (sum(k, k, 1, n) - 51)^2).n == 10",
        "param n; assert subs((minimize sum((x - k)^2, k, 1, n)).value, n=3) == 2",
        "g(x) = diff(x^3, x); assert g(2) == 12, g(y + 1) == 3(y + 1)^2",
        "q = x^3; g(x) = diff(q, x, 2); assert g(2) == 12",
        "g(x) = integrate(x^2, x); assert g(3) == 9",
        "g(x) = taylor(exp(x), x, 0, 2); assert g(1) == 5/2",
        "g(t) = integrate(t*x, x, 0, 1); assert g(y) == y/2",
        "g(t, x) = integrate(t*x, x, 0, 1); assert g(x, x) == 1/3",
        "g(t) = integrate(x^2, x, 0, t); assert g(x) == x^3/3",
        "inner(u, v) = integrate(u*v, x, -1, 1); assert inner(x, x) == 2/3",
        "assert len([] + [(1, 2)] + [(3, 4), (5, 6)]) == 3",
        "assert sum(a*b for (a, b) in zip(1..3, [4, 5, 6])) == 32",
        "assert len([k for k in -5..100 if is_prime(k)]) == 25, sum(divisors(496)) == 992, next_prime(-5) == 2",
    ],
)
def test_what_a_user_of_sagemath_expects(session, script):
    session.run(script)


@pytest.mark.parametrize(
    ("script", "words"),
    [
        ("g(t) = integrate(t*x, x, 0, 1); g(x)", "define g(t, x)"),
        ("g(t) = integrate(t*x*y, (y, 0, 1), (x, 0, 1)); g(2x)", "define g(t, x)"),
        ("g(t) = limit(sin(t*x)/x, x=0); g(x)", "limit binds"),
        ("g(x, a) = diff(a*x^2, x); g(2, x)", "expected a variable"),
        ("[(1, 2)] - [(3, 4)]", "only be joined"),
        ("[(1, 2)] + [[3, 4]]", "only be joined"),
        ("zip([1], [2, 3])", "lengths differ"),
        ("[[1, 2], [2, 4]]^-1", "singular"),
    ],
)
def test_what_has_no_one_meaning(session, script, words):
    with pytest.raises(polylang.InputError, match=re.escape(words)):
        session.run(script)


def test_a_stored_function_still_integrates():
    (stored := polylang.Session()).run("area(t) = integrate(x^2, x, 0, t)")
    assert pickle.loads(pickle.dumps(stored)).run("area(3)") == 9


def test_a_variable_may_have_the_name_of_a_kind():
    assert polylang.run("var width, integer; minimize (integer - 1/2)^2 + width^2").value == 0


def test_a_line_of_values_between_commas_is_a_tuple(session):
    assert list(session.run("17 // 5, 17 % 5")) == [3, 2]
