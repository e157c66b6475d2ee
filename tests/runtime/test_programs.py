"""Blocks, calls, conditions and queries inside expressions."""

import json
import pickle

import pytest

import polylang
from polylang.errors import Unfinished
from polylang.shell.cli.commands import main

HOLDS = {
    "loops": "s = 0\nfor i in 1..9, j in 1..2 if i != j:\n  if i == 3: continue\n  elif i > 4:\n    break\n"
    "  else:\n    s += i\nassert s == 11",
    "while": "a, b = 12, 42\nwhile a != b:\n  a, b = min(a, b), abs(a - b) if a != b else b\nassert a == 6",
    "lists": "L = []\nfor (u, v) in [(1, 2), (3, 4)]:\n  L.append(u*v)\nM = L\nL[1] = 7\n"
    "assert [L, M] == [[7, 12], [2, 12]]",
    "recursion": "f(n) = if n < 2 then n else f(n - 1) + f(n - 2)\nassert f(60) == 1548008755920",
    "mutual": "ev(n) = true if n == 0 else od(n - 1)\nod(n) = false if n == 0 else ev(n - 1)\nassert ev(10)",
    "earlier meaning": "f(x) = x + 1; f(x) = 2f(x); f(x) = piecewise(x > 0, f(x), true, 0); assert f(1) == 4",
    "late names": "def f(a, b=2):\n  c = a*b\n  return c + k\nc = 1; k = 5\nassert [f(1), f(1, b=3), c] == [7, 8, 1]",
    "own words": "print = 1; while = 2; def(a) = a; else = 3; then = 4; return = 5\n"
    "assert print + while + def(1) + 2else + then + return == 19",
    "commas": "assert sum(i*j for i in 1..3, j in 1..3 if i < j) == 11 and 4 not in [1, 2, 3]",
    "short circuit": "v = [1]; i = 2\nif i <= len(v) and v[i] > 0:\n  assert false",
    "own domains": "var x in [0, 1]\nwide() = maximize -(y - 5)^2\ndef f():\n  var x, y in [2, 3]\n"
    "  return (maximize x).value + wide().value\nassert f() == 3 and (maximize x).value == 1",
    "handed domains": "top(g) = maximize g\ndef f():\n  var x in [2, 3]\n  return top(x).value\nassert f() == 3",
    "leftover counter": "var x[1..2, 1..2]\nfor j in 1..2: pass\n"
    "assert (minimize sum(x) subject to x[i, j] >= 1 for i in 1..2, j in 1..2).value == 4",
    "still a constraint": "assert (minimize y subject to y >= i for i in 1..2, y in [0, 5]).value == 2",
    "shared relation": "assert (minimize a + b + c subject to a, b, c >= 1).value == 3",
    "as in Sage": "f(x) = x^3; assert f.diff(x) == 3x^2 and solve(x^2 - 4, x).count == 2",
    "results": "assert (prove x^2 >= 0) and not (find x subject to x^2 < 0)",
    "a query as a test": "n = 0\nwhile prove x^2 + 1 >= n*x subject to x > 0:\n  n += 1\n"
    "assert n == 3 and n in [1, 2, 3]",
    "a variable as the goal": "C = [x + y == 1, y <= 3]; low(v) = minimize v subject to C; assert low(x).value == -2",
    "unrelated variables": "f(n) = minimize x^2 + y^2 + n; assert (maximize x subject to x <= f(2).value).value == 2",
    "on variables": "assert (minimize (x if x > 1 else 2 - x)).value == 1",
}


@pytest.mark.parametrize("script", HOLDS.values(), ids=HOLDS)
def test_what_holds(script):
    assert polylang.run(f"{script}\n17") == 17


@pytest.mark.parametrize(
    ("script", "words"),
    [
        ("for i in 1..2:\ni", "expected an indented line"),
        ("if true:\n    1\n  2", "indented like no block"),
        ("s = 0\nfor i in 1..2\n  s = s + i", "colon is missing"),
        ("if true:\n  break", "outside any loop"),
        ("if x > 0:\n  1", "depends on variables"),
        ("f(n) = 1 if n == 0 else f(n + 1); f(1)", "depth of calls"),
        ("def f(a):\n  return 1/a\ng(a) = f(a - 1)\ng(1)", "(?s):2:12.*call at <string>:3:8.*call at <string>:4:1"),
        ("s = 0\ndef f():\n  s += 1\nf()", "can't change `s`"),
        ("def f():\n  var x >= 0\n  return x\nminimize f()", "domain ends with this call"),
        ("g(t) = (minimize (x - t)^2 + x^2).value; g(y)", "or a parameter"),
        ("minimize y + (minimize (x - y)^2 + x^2).value", "inner query"),
        ("maximize a subject to 0 <= a, b, c <= 1", "first bound"),
        ("I = (0, 1); maximize x subject to x in I", "no interval"),
        ("prove x*(1 - x) <= 0 for x in (0, 1)", "could mean an interval"),
        ("assert 2 not in [1, 3]", "could mean an interval"),
        ("if 2 in [1, 3]:\n  1", "could mean an interval"),
        ("100*(1 + 5% - 2)", "percentage"),
    ],
)
def test_what_is_refused(script, words):
    with pytest.raises(polylang.InputError, match=words):
        polylang.run(script)


def test_a_certified_number_is_not_its_digits():
    script = "a = (minimize exp(x) + x^2).value\nif a == (minimize exp(y) + y^2).value + 10^-300:\n  1"
    with pytest.raises(Unfinished):
        polylang.run(script)


def test_a_stopped_loop_keeps_what_it_has_printed_and_sets_no_name(capsys):
    session = polylang.Session()
    with pytest.raises(polylang.InputError, match="zero"):
        session.run("for i in 1..3:\n  print(i, 1/(3 - i))")
    assert capsys.readouterr().out == "1 1/2\n2 1\n" and "i" not in session
    with pytest.raises(Unfinished):
        session.run("while true: print(1)", timeout=0.3)


def test_json_has_one_object_for_each_query(capsys):
    script = "f(n) = minimize x^2 + n\nfor n in 1..2:\n  r = f(n)\n  print(n)\n  minimize x^2 - n\nf(3)"
    assert main(["--json", "-c", script]) == 0
    answers = [json.loads(line)["value"]["text"] for line in capsys.readouterr().out.splitlines()]
    assert answers == ["1", "-1", "2", "-2", "3"]


def test_a_module_keeps_its_names_and_functions_can_be_stored(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "own.pl").write_text("k = 2\nif true:\n  def f(n, a=1):\n    return a if n == 0 else k*f(n - 1)\n")
    session = polylang.Session()
    assert session.run("import own\nk = 10\nf(3)") == 8
    stored = pickle.loads(pickle.dumps(session["f"]))
    assert stored.is_recursive and stored.definition.span.text.startswith("def f") and str(stored.home["k"]) == "2"


def test_lists_of_tuples_are_joined_and_other_lists_are_added():
    assert polylang.run("[u*v for (u, v) in [(1, 2)] + [(2, 3), (4, 5)]]") == [2, 6, 20]
    assert polylang.run("[[1, 2]] + [[2, 3]]") == [[3, 5]]
