"""Python functions in a session, and the progress of long searches."""

import math
import os
import pty
import subprocess
import sys

import pytest

import polylang


@pytest.fixture
def session():
    s = polylang.Session()
    s["wells"] = lambda x, y: (x**2 - 1) ** 2 + y**2
    s["norm2"] = lambda v: v @ v
    return s


def places(result):
    return sorted(tuple(round(c, 5) for c in point.values()) for point in result.points)


def test_minima_of_a_function(session):
    r = session.run("minima wells(x, y) subject to [x, y] in [-2, 2]")
    assert (r.guarantee, places(r)) == ("numerical", [(-1, 0), (1, 0)])


def test_a_function_inside_a_formula_and_a_definition(session):
    session.run("g(a, b) = exp(-norm2([a - 1/2, b + sqrt(2)])); h = subs(g(t, y), t=x)")
    r = session.run("maxima 3h subject to [x, y] in [-2, 2] using legendre")
    assert places(r) == [(0.5, round(-math.sqrt(2), 5))] and r.value == pytest.approx(3)


def test_a_function_at_constants(session):
    assert session.run("wells(2, 1/2)") == 9.25
    assert session["wells"](2, 0) == 9


def test_a_new_function_under_an_old_name_is_another_function(session):
    session.run("old = wells(x, y)")
    session["wells"] = lambda x, y: 1
    assert session.run("subs(old - wells(x, y), x=2, y=0)") == 8


@pytest.mark.parametrize(
    "query",
    [
        "minimize wells(x, y) subject to [x, y] in [-2, 2]",
        "prove wells(x, y) >= 0",
        "minima wells(x, y) subject to [x, y] in [-2, 2] using interval",
        "minima wells(x, y)",
    ],
)
def test_nothing_is_proved_of_a_function(session, query):
    r = session.run(query)
    assert r.status == "unknown" and "box" in r.reason


@pytest.mark.parametrize("function", [math.sqrt, lambda x: math.nan])
def test_a_failure_names_the_function_and_the_point(session, function):
    session["f"] = function
    with pytest.raises(polylang.InputError, match=r"f (failed|is nan) at \(-?0\.\d+,\)"):
        session.run("minima f(x) subject to x in [-1, 1]")


SLOW = """
import time, polylang
s = polylang.Session()
s["f"] = lambda x: time.sleep(0.04) or x * x
s.run("minima f(x) subject to x in [-1, 1]")
"""


@pytest.mark.slow
def test_progress_goes_to_a_terminal_only_and_is_erased():
    assert subprocess.run([sys.executable, "-c", SLOW], capture_output=True, check=True).stderr == b""
    ours, theirs = pty.openpty()
    subprocess.run([sys.executable, "-c", SLOW], stderr=theirs, check=True, env={**os.environ, "TERM": "xterm"})
    shown = os.read(ours, 65536)
    os.close(ours), os.close(theirs)
    assert b"evaluations" in shown and shown.endswith(b"\r\x1b[K")
