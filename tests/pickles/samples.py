"""Values of every kind that the public interface hands out, and the files in which a release has pickled them.

`python tests/pickles/samples.py NAME` writes NAME.xz with the polylang that is on the path. A file is never rewritten.
For each sample it has a pickle in each protocol, and what that release printed of the value.
"""

import dataclasses
import lzma
import pickle
import random
import sys
import tempfile
import warnings
from itertools import combinations_with_replacement
from pathlib import Path

import polylang

PROTOCOLS = (2, 3, 4, 5)
CURVE = "minimize x^2 + x*y + 2y^2 + x + 3y st x^3 + 2y^3 + x*y^2 + x^2 - y == 5"
ATTRIBUTES = """query status guarantee method value lower upper attained points count family values kinds undecided
    on_sides approximation witness witness_value ray rank degree reason certificate identity proof notes picture cases
    set shapes seconds multipliers multipliers_note when intervals text interval""".split()  # noqa: SIM905


def dense_quartic():
    """It has 81 critical points, which is enough for its minimizer to be left without its exact form."""
    rng = random.Random(1)
    monomials = [m for degree in range(1, 5) for m in combinations_with_replacement("xyzw", degree)]
    return "400(x^4 + y^4 + z^4 + w^4) + " + " + ".join(f"({rng.randint(-9, 9)})*{'*'.join(m)}" for m in monomials)


SCRIPTS = {
    "optimal": "minimize x^4 - x",
    "unattained": "minimize 1/x st x > 0",
    "unbounded": "minimize -x - y st x - y <= 1, y - x <= 1",
    "infeasible": "minimize x st x^2 + 1 <= 0",
    "feasible": "find x, y st x^2 + y^2 == 3, x == y, x > 0",
    "solved": "solve x^5 - x - 1 == 0, y == x^2",
    "proved": "prove a/b + b/c + c/a >= 3 st a > 0, b > 0, c > 0",
    "identity": "prove x^2 + y^2 >= 2x*y",
    "disproved": "prove x^2 >= x",
    "bounded": "minimize x^2 - x st x in [0, 1] using handelman(degree=2)",
    "parametric": "param a; minimize x^2 - a*x st x in [0, 1]",
    "parametric root": "param a; solve x^5 + x == a",
    "parametric intervals": "param a; solve x^2 < a",
    "unknown": "minimize exp(x) - x using sos",
    "certificate": "minimize x^4 - x using sos",
    "certified": "minimize x^2 + cos(3x) st x in [0, 2] using interval",
    "closed form": "minimize x*exp(x)",
    "family": "minimize sin(x)",
    "moving values": "minima x/2 + sin(x)",
    "set": "solve x^2 > 2",
    "minima": "minima x^4 - 2x^2 + x/2 st x in [-2, 1/2] using exact(points=all)",
    "undecided": "minima (exp(x) - 1)^4 + (exp(y) - 2)^2 st [x, y] in [-1, 2] using interval",
    "rank": "find x st [[x, 1, 0, 0], [1, x, 0, 0], [0, 0, 2, x], [0, 0, x, 1]] >> 0",
    "matrix": "var P: symmetric(2); minimize trace(P) st P >> [[2, 1], [1, 2]]",
    "polynomial": "var V: polynomial([x], 2); minimize subs(V, x=0) st is_sos(V - x^2 - 1, [x])",
    "complex point": "var z: complex; minimize re(z) st abs(z) <= 2",
    "equation": "minimize x^2 + y^2 st x + y == 2",
    "inequalities": "maximize x + y st x^2 + y^2 <= 2, x > -5, x != 7",
    "between": "minimize x + 2y st 1 <= x <= 2, y in [3, 4]",
    "listed": "minimize x + 2y st [x, y] >= [1, 2]",
    "either": "minimize x^2 st x >= 2 or x <= -3",
    "members": "minimize x + n + k st x >= 1/2, n in 1..3, k in {2, 5}",
    "integer": "var n: integer; minimize (n - 1/3)^2 + x st x >= 1, n >= -4, n <= 4",
    "quantifier": "minimize c st (forall x: x^2 - 2x + c >= 0), c <= 5",
    "radical": "minimize x st sqrt(x) >= 2",
    "transcendental": "minimize exp(x) + y^2 st x + y >= 1",
    "homotopy": f"{CURVE} using homotopy",
    "homotopy maximum": f"maximize -({dense_quartic()}) using homotopy",
    "conjugates": f"minimize {dense_quartic()}",
    "rational": "-22/7",
    "number": "1 + sqrt(2)",
    "high degree": "root_of(t^5 - t - 1, 1)^2 + 1",
    "polynomial expression": "(x - 2y)^3 + 1/3",
    "roots": "sqrt(x) + root(y, 3) + sqrt(2)*x + sqrt(1 + sqrt(2))",
    "quotient": "(x + 1)/(x^2 + y) + 1/y^2",
    "cancelled": "x/x + y",
    "extrema": "abs(x - y) + min(x, y, 1) - max(x^2, 2)",
    "elementary": "exp(x) + log(y) + sin(x)*cos(y) + tan(x) + atan(y) + asin(x/9) + acos(y/9) + sinh(x) + tanh(y)",
    "constant": "pi + exp(2)",
    "euler": "e",
    "power": "2^x + y^(3/2)",
    "algebraic coefficient": "root_of(t^5 - t - 1, 1)*x",
    "piecewise": "piecewise(x < 0, -x, x >= 0 and y > 1, sqrt(x))",
    "root_of": "param x; root_of(t^5 + t - x, 1)",
    "det": "var P: symmetric(2); log(det(P))",
    "large det": "var P: symmetric(6); log(det(P))",
    "lambda_max": "lambda_max([[x, 1], [1, y]])",
    "unknown polynomial": "var V: polynomial([x], 2); V",
    "complex": "complex(1, 2)*x",
    "factored": "factor(x^2 - y^2)",
    "decimal": "N(pi, 5)*x",
    "list": "[[x, 1/2], [sqrt(2), y^2]]",
    "formula": "x >= 1 and (y < 2 or not x*y == 3)",
    "membership": "x in {1, sqrt(2)} and y in 1..3 and not z in -inf..inf",
    "matrix formula": "[[x, 1], [1, y]] >> 0 and rank([[x, 1], [1, y]]) <= 1",
    "definite": "[[x, 1], [1, y]] ≻ 0",
    "quantified": "exists y: x*y == 1",
    "sum of squares": "is_sos(x^2 + c, [x])",
    "rank of a matrix": "rank([[x, 1], [1, y]])",
    "range": "1..3",
    "function": "c = [2, 3]; g(t) = t^2; f(x) = g(x) + c[1]; f",
}
SINCE_8605DB6 = {
    "varying power": "x^y",
    "reused": "r = minimize x^2 + cos(3x) st x in [0, 2] using interval; r.value*x",
    "reused estimate": "r = minima x^2 + exp(x) st x in [-2, 2] using chebyshev; r.x*y",
}
SINCE_VERSION_1 = {
    "unexpanded": "prod(x + y + k*z + w + u for k in 1..40) + x/x",
    "high root": "x^0.891136 + (1 + 1e-6)^(10^6)",
}
OF_VERSION_2 = {
    "conflict": "minimize x st low: x + y <= 1, high: x + y >= 2, x >= -9",
    "names": 'K = ["a", "b"]; var make[K], idle >= 0; maximize sum(make) - idle st most: make[k] <= 3 for k in K',
    "gap": "minimize x^4 - x st x in [0, 1] within 1%",
    "recursive": "f(n) = 1 if n == 0 else n*f(n - 1); f",
    "def": "def g(n):\n    return sum(k for k in 1..n)\ng",
    "tuple": "(6, 7, 8)",
}
OF_VERSION_3 = {
    "multipliers of a case": "param p, m > 0; maximize log(x) + log(y) st p*x + y == m",
    "Lambert": "lambertw(x) + lambertw_lower(-1/4)",
    "periodic set": "solve cos(x) > 0",
    "lines of calculus": "prove exp(x) >= 1 + x",
}
OF_VERSION_4 = {"listing": "D = divisors(5)\nf(x) = x in D\nf"}
ADDED = {"version-2": OF_VERSION_2, "version-3": OF_VERSION_3, "version-4": OF_VERSION_4}
"""The file of such a version has only what it has added."""
LEFT_OUT = {"ab4052a": ("conjugates", "conjugates, used", "deferred"), "version-1": ("conjugates, used",)}
"""These are large, and show nothing new in those files."""


def parts_of(values):
    """What can be taken out of a result, and pickled alone."""
    return {
        "status": values["optimal"].status,
        "guarantee": values["optimal"].guarantee,
        "point": values["solved"].points[0],
        "ray": values["unbounded"].ray,
        "bound": values["certified"].lower,
        "enclosure": values["certified"].value,
        "closed form's value": values["closed form"].value,
        "homotopy's value": values["homotopy"].value,
        "deferred": values["conjugates"].x,
        "case": values["parametric"].cases[1],
        "when": values["parametric"].cases[1].when,
        "function of parameters": values["parametric"].value,
        "intervals": values["parametric intervals"].cases[-1].intervals,
        "solution set": values["set"].set,
        "periods": values["family"].family,
        "shift": values["family"].family.shifts[0]["x"],
        "lines": values["proved"].lines,
        "shapes": values["matrix"].shapes + values["polynomial"].shapes,
        "picture": values["plot"].picture,
        "approximation": values["numerical"].approximation,
    }


def error_of(action):
    try:
        action()
    except polylang.PolylangError as error:
        return error
    raise AssertionError("there was no error")


def made(scripts):
    import sympy

    values = {name: polylang.run(script) for name, script in scripts.items()}
    with tempfile.TemporaryDirectory() as folder:
        values["plot"] = polylang.run(f'plot minimize x^2 st x in [-1, 1] to "{folder}/a.svg"')
    values["numerical"] = polylang.minima(lambda x: (x[0] ** 2 - 1) ** 2, box=[(-2, 2)])
    x, positive, even = sympy.Symbol("x"), sympy.Symbol("x", positive=True), sympy.Symbol("n", even=True)
    with warnings.catch_warnings(action="ignore"):
        values["symbols"] = polylang.minimize((x - 1) ** 2 + (positive - 2) ** 2)
    values["assumed"] = polylang.minimize(even**2)
    values["input error"] = error_of(lambda: polylang.run("x = 1\n1/(x - 1)"))
    values["failed assertion"] = error_of(lambda: polylang.run("assert 1 > 2"))
    values["unknown name"] = error_of(lambda: polylang.Session()["x"])
    if hasattr(polylang.Result, "__bool__"):
        values["undecided truth"] = error_of(lambda: bool(values["unknown"]))
    values["out of domain"] = error_of(values["number"].to_fraction)
    return values | parts_of(values)


def printed(value):
    """The text of a value, or that of each of its public attributes."""
    if isinstance(value, dict):
        return {key: printed(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return str(value) if hasattr(value, "words") else [printed(item) for item in value]
    if isinstance(value, polylang.RealAlgebraic):
        return value.decimal(40)
    if hasattr(value, "definition"):
        return [value.definition.span.text, printed(dict(sorted(value.captured.items())))]
    if hasattr(value, "data"):
        return [value.format, len(value.data), value.path]
    if hasattr(value, "status"):
        return {name: printed(getattr(value, name)) for name in ATTRIBUTES if name in dir(value)}
    if dataclasses.is_dataclass(value) and str(value).startswith(f"{type(value).__name__}("):
        parts = {field.name: printed(getattr(value, field.name)) for field in dataclasses.fields(value)}
        return {"class": type(value).__name__, **parts}
    return str(value)


def residues(coefficients):
    return [c % (2**31 - 1) for c in coefficients]


def stored(values):
    pickles = {key: [pickle.dumps(value, protocol) for protocol in PROTOCOLS] for key, value in values.items()}
    return pickles, {key: printed(value) for key, value in values.items()}


def contents_of(name):
    if name in ADDED:
        pickles, texts = stored({key: polylang.run(script) for key, script in ADDED[name].items()})
        return {"pickles": pickles, "printed": texts}
    scripts = SCRIPTS | (SINCE_8605DB6 if name != "8605db6" else {}) | (SINCE_VERSION_1 if "version" in name else {})
    pickles, texts = stored(values := made(scripts))
    # By now the multipliers have been computed. So are these exact forms.
    assert values["homotopy"].value.minpoly and values["conjugates"].x.minpoly
    for key in ("inequalities", "matrix", "transcendental", "either", "homotopy", "conjugates"):
        pickles[f"{key}, used"] = [pickle.dumps(values[key], protocol) for protocol in PROTOCOLS]
        texts[f"{key}, used"] = texts[key]
    minpolys = {key: residues(values[key].minpoly) for key in ("homotopy's value", "deferred")}
    minpolys["homotopy maximum"] = residues(values["homotopy maximum"].value.minpoly)
    for key in LEFT_OUT.get(name, ()):
        del pickles[key], texts[key]
    return {"pickles": pickles, "printed": texts, "minpolys": minpolys}


def write(name):
    contents = contents_of(name)
    with lzma.open(Path(__file__).with_name(f"{name}.xz"), "xb") as file:
        pickle.dump(contents, file, 4)


if __name__ == "__main__":
    write(sys.argv[1])
