"""What users pickled with an earlier release still loads, and what they pickle now is plain data.

Commit 95de941 wrote `pickles/0.1.0.pickle`, and `pickles/samples.py` the other files.
"""

import copy
import dataclasses
import io
import lzma
import math
import pickle
import pkgutil
import subprocess
import sys
import typing
from fractions import Fraction
from functools import cache
from importlib import import_module
from pathlib import Path

import pytest
import sympy
from pickles import samples

import polylang
from polylang.compiler.values import Value
from polylang.storable import Storable, dumps
from polylang.stored import kinds

FOLDER = Path(__file__).with_name("pickles")
RELEASES = ("8605db6", "ab4052a", "version-1")
X, Y = sympy.symbols("x y")
MEANINGS = {
    "polynomial expression": (X - 2 * Y) ** 3 + sympy.Rational(1, 3),
    "roots": sympy.sqrt(X) + sympy.cbrt(Y) + sympy.sqrt(2) * X + sympy.sqrt(1 + sympy.sqrt(2)),
    "quotient": (X + 1) / (X**2 + Y) + 1 / Y**2,
    "extrema": abs(X - Y) + sympy.Min(X, Y, 1) - sympy.Max(X**2, 2),
    "elementary": sympy.exp(X) + sympy.log(Y) + sympy.sin(X) * sympy.cos(Y) + sympy.tan(X) + sympy.atan(Y)
    + sympy.asin(X / 9) + sympy.acos(Y / 9) + sympy.sinh(X) + sympy.tanh(Y),
    "constant": sympy.pi + sympy.exp(2),
    "euler": sympy.E,
    "power": 2**X + Y ** sympy.Rational(3, 2),
    "algebraic coefficient": sympy.CRootOf(X**5 - X - 1, 0) * X,
    "piecewise": sympy.sqrt(X),
    "root_of": sympy.CRootOf(X**5 + X - 3, 0),
    "lambda_max": (X + Y + sympy.sqrt((X - Y) ** 2 + 4)) / 2,
    "factored": X**2 - Y**2,
}  # fmt: skip


@cache
def contents(release):
    with lzma.open(FOLDER / f"{release}.xz") as file:
        return pickle.load(file)


def loaded(release, name):
    return pickle.loads(contents(release)["pickles"][name][-1])


def again(value):
    return pickle.loads(pickle.dumps(value))


def as_far_as(text, earlier):
    """Without the attributes that an earlier release did not have."""
    if isinstance(text, dict) and isinstance(earlier, dict):
        is_record = "class" in text or "status" in text
        return {key: as_far_as(item, earlier.get(key)) for key, item in text.items() if key in earlier or not is_record}
    if isinstance(text, list) and isinstance(earlier, list) and len(text) == len(earlier):
        return list(map(as_far_as, text, earlier))
    return text


class PlainData(pickle.Unpickler):
    """It gives the loader's arguments, and refuses any other class or function."""

    def find_class(self, module, name):
        assert (module, name) in (("polylang.stored", "load"), ("builtins", "range"))
        return lambda *arguments: arguments


def assert_plain(value):
    pickler = pickle.Pickler(data := io.BytesIO())
    pickler.dispatch_table = {}  # once Dask is imported, it wraps the pickle of every exception
    pickler.dump(value)
    PlainData(io.BytesIO(data.getvalue())).load()


def in_a_new_python(program, data):
    done = subprocess.run([sys.executable, "-c", f"import pickle, sys; {program}"], input=data, capture_output=True)
    return done.stdout.decode().split("\n")[:-1] or done.stderr.decode()


@pytest.mark.parametrize("release", RELEASES)
def test_every_sample_prints_as_it_did_in_each_protocol_and_once_it_is_stored_again(release):
    for name, pickles in contents(release)["pickles"].items():
        expected = contents(release)["printed"][name]
        values = [pickle.loads(data) for data in pickles]
        assert_plain(values[0])
        for value in (*values, again(values[0]), pickle.loads(dumps(values[0])), copy.deepcopy(values[0])):
            text = "e" if name == "euler" and str(value) == "exp(1)" else samples.printed(value)
            assert as_far_as(text, expected) == expected, name


@pytest.mark.parametrize("release", RELEASES)
def test_expressions_keep_their_meanings_and_domains(release):
    values = polylang.run("subs(f, x=3, y=2)", f=[loaded(release, name) for name in MEANINGS])
    for value, (name, meaning) in zip(values, MEANINGS.items(), strict=True):
        assert float(value) == pytest.approx(float(meaning.subs({X: 3, Y: 2})), rel=1e-14), name
    for name, at in {"cancelled": "x=0", "piecewise": "x=1, y=0", "quotient": "y=0", "elementary": "x=10"}.items():
        with pytest.raises(polylang.InputError):
            polylang.run(f"subs(f, {at})", f=loaded(release, name))
    assert polylang.run("minimize f st y == 1, x >= 0", f=loaded(release, "cancelled")).points[0]["x"] > 0
    assert polylang.run("minimize x st c, y == 2", c=loaded(release, "formula")).value == 1
    assert polylang.run("minimize c st s", s=loaded(release, "sum of squares")).value == 0
    assert polylang.run("subs(f, a=1)", f=loaded(release, "function of parameters")) == Fraction(-1, 4)


@pytest.mark.parametrize("release", RELEASES)
def test_results_have_the_values_that_are_known(release):
    results = {name: loaded(release, name) for name in contents(release)["pickles"]}
    results = {name: r for name, r in results.items() if isinstance(r, polylang.Result)}
    assert {r.status for r in results.values()} == set(kinds.Status)
    assert {r.guarantee for r in results.values()} == set(kinds.Guarantee)
    assert all(str(r).startswith(r.status) and r._repr_mimebundle_() for r in results.values())
    assert results["optimal"].value.minpoly == (27, 0, 0, 256) and results["solved"].y == results["solved"].x ** 2
    assert results["closed form"].value.to_sympy() == -sympy.exp(-1)
    assert results["symbols"].points[0][sympy.Symbol("x", positive=True)] == 2 and results["symbols"].points[0][X] == 1
    rates = {"equation": (2,), "inequalities": (Fraction(1, 2), 0), "listed": ((1, 2),), "radical": (4,)}
    assert {name: results[name].multipliers[: len(rates[name])] for name in rates} == rates
    assert results["matrix"].multipliers == results["matrix, used"].multipliers == (((1, 0), (0, 1)),)


@pytest.mark.parametrize("release", ["8605db6", "version-1"])
def test_exact_forms_are_computed_from_what_was_stored(release):
    minpolys = contents(release)["minpolys"]
    assert loaded(release, "homotopy").value.minpoly == polylang.run(f"{samples.CURVE} using exact").value.minpoly
    assert samples.residues(loaded(release, "homotopy maximum").value.minpoly) == minpolys["homotopy maximum"]
    r = loaded(release, "conjugates")
    point = {sympy.Symbol(name): sympy.Float(x.decimal(200), 200) for name, x in r.points[0].items()}
    objective = polylang.run(samples.dense_quartic()).to_sympy()
    assert all(abs(objective.diff(name).subs(point)) < 1e-190 for name in point)
    assert samples.residues(r.x.minpoly) == minpolys["deferred"]


@pytest.mark.parametrize("release", ["8605db6", "version-1"])
def test_they_load_with_nothing_imported_beforehand_and_without_numpy(release):
    pickles = contents(release)["pickles"]
    data = b"".join(pickles[name][0] for name in ("roots", "conjugates", "homotopy", "proved", "number"))
    program = "values = [pickle.load(sys.stdin.buffer) for _ in range(5)]; print(values[-1], 'numpy' in sys.modules)"
    assert in_a_new_python(program, data) == ["1 + sqrt(2) False"]


@pytest.mark.parametrize("version", samples.ADDED)
def test_what_a_version_has_added_prints_as_it_did(version):
    for name, pickles in contents(version)["pickles"].items():
        expected = contents(version)["printed"][name]
        assert all(as_far_as(samples.printed(pickle.loads(data)), expected) == expected for data in pickles), name


def test_what_version_4_has_added():
    assert loaded("version-4", "listing").captured["D"].reading == "items"


def test_what_version_3_has_added():
    [case], session = loaded("version-3", "multipliers of a case").cases, polylang.Session()
    session["w"], session["f"] = case.multipliers[0], loaded("version-3", "Lambert")
    session.run("assert subs(w, m=4) == 1/2; assert abs(subs(f, x=exp(1)) + 1.153292) < 10^-6")  # W by mpmath


def test_what_version_2_has_added():
    values = {name: loaded("version-2", name) for name in samples.OF_VERSION_2}
    assert [part.name for part in values["conflict"].conflict] == ["low", "high"]
    assert polylang.run('[r.make["b"], r.multipliers.most["b"], r.reduced_costs.idle]', r=values["names"]) == [3, 1, -1]
    assert values["recursive"].is_recursive and list(values["tuple"]) == [6, 7, 8]


def test_the_first_release():
    data = (FOLDER / "0.1.0.pickle").read_bytes()
    assert in_a_new_python("print(pickle.load(sys.stdin.buffer)['number'])", data) == ["1 + sqrt(2)"]
    stored, session = again(pickle.loads(data)), polylang.Session()
    assert isinstance(stored["number"], polylang.RealAlgebraic) and (stored.pop("number") - 1) ** 2 == 2
    session["f"], session["c"] = stored.pop("expression"), stored.pop("formula")
    assert session.run("subs(f, x=4, y=2)") == Fraction(5, 2)
    assert session.run("minimize x st c").value == 1
    assert all(isinstance(r, polylang.Result) and str(r).startswith(r.status) for r in stored.values())
    assert stored["exact"].value.minpoly == (27, 0, 0, 256)
    assert stored["sos"].lower <= stored["exact"].value <= stored["sos"].upper and stored["sos"].certificate
    assert sum(stored["ray"].ray.direction.values()) > 0
    assert [float(stored[name].to_numpy("x")) for name in ("interval", "numerical")] == pytest.approx([math.pi] * 2)
    truth = polylang.run(samples.CURVE)
    assert stored["homotopy"].value.minpoly == truth.value.minpoly
    assert stored["conjugates"].points[0]["x"].minpoly == truth.points[0]["x"].minpoly


def test_a_later_version_is_a_clear_error():
    load, (version, rows) = polylang.RealAlgebraic(2).__reduce_ex__(4)
    with pytest.raises(polylang.InputError, match=r"(?s)stored in version 5 .*upgrade polylang"):
        load(version + 1, rows)


def test_a_deep_expression_is_stored_flat_and_shares_its_parts():
    steps = polylang.run("u = x\n" + "u = (u + 1)*(u - 1)\n" * 101 + "u")
    assert len(data := pickle.dumps(steps)) < 100_000
    assert polylang.run("[subs(f, x=0), subs(f, x=1)]", f=pickle.loads(data)) == [-1, 0]  # 0 and -1 are a cycle


def test_a_python_function_is_stored_by_its_name():
    session = polylang.Session()
    session["halved"] = lambda x: x / 2
    session["back"] = pickle.loads(data := pickle.dumps(session.run("halved(x) + 1")))
    assert session.run("subs(back, x=3)") == Fraction(5, 2)
    assert "calls the Python function halved#1" in in_a_new_python("pickle.load(sys.stdin.buffer)", data)


def test_every_field_and_every_kind_of_value_has_a_stored_form():
    for kind in kinds.KINDS.values():
        if kind.attributes and dataclasses.is_dataclass(kind.cls):
            assert {field.name for field in dataclasses.fields(kind.cls)} <= set(kind.attributes), kind.cls
    untagged = {cls.__name__ for cls in typing.get_args(Value) if not kinds.tag_of(cls)}
    assert untagged == {"Native", "Answer", "str"}  # a user gets a Python function, a `Result`, and text as it is


def test_only_these_classes_are_stored_as_their_bases():
    for package in ("algebra.numbers", "compiler", "expressions", "model"):
        for module in pkgutil.iter_modules(import_module(f"polylang.{package}").__path__):
            import_module(f"polylang.{package}.{module.name}")
    classes = [Storable]
    for cls in classes:
        classes += cls.__subclasses__()
    lacking = {cls.__name__ for cls in classes if not any(kind.cls is cls for kind in kinds.KINDS.values())}
    abstract, internal = {"Storable", "PythonNumber", "_Joined"}, {"Named", "Rounded", "NotedList", "_Range"}
    assert lacking <= {*abstract, *internal, "Deferred", "Incomplete"}
