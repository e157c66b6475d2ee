"""Other tools' files. Each sample says what its answer is."""

import json
from fractions import Fraction
from pathlib import Path

import pytest

import polylang
from polylang.errors import Source
from polylang.formats import problem_files
from polylang.shell.cli import main

SAMPLES = Path(__file__).parent / "samples"
VALUES = {"disc.dat-s": "-1.4", "disc_sdp.json": "-1.4", "rectangle.json": "0.0225", "mixed.pip": "8.75"}
VALUES |= {"quadratic.lp": "-4.5", "plant.mps": "-14.25"}


@pytest.fixture
def answer(capsys):
    def run(path):
        assert main(["--json", str(path)]) == 0
        found = json.loads(capsys.readouterr().out.splitlines()[-1])
        return found["status"], found.get("value", {}).get("minpoly"), found.get("count")

    return run


def converted(origin, folder, ending):
    destination = folder / f"out{len(list(folder.iterdir()))}{ending}"
    assert main(["convert", str(origin), str(destination)]) == 0
    return destination


@pytest.mark.parametrize(("name", "value"), VALUES.items())
def test_samples(answer, name, value, tmp_path):
    q = Fraction(value)
    expected = ("optimal", [str(-q.numerator), str(q.denominator)], 1)
    assert answer(SAMPLES / name) == answer(converted(SAMPLES / name, tmp_path, ".pl")) == expected


def test_a_system(answer):
    assert answer(SAMPLES / "circle.ms") == ("solved", None, 4)


@pytest.mark.parametrize(
    ("script", "endings"),
    [
        ("maximize x/3 + y + 7 st [[1 + x, y], [y, 1 - x]] >> 0, x + y/7 == 1/3", ".dat-s .json"),
        ("minimize x - y st x >= 1/3, y <= 0.125", ".dat-s .json .pip .lp"),
        ("minimize lambda_max([[x, 1], [1, -x]])", ".dat-s .json"),
        ("find st [[x, 1], [1, -x]] >> 0", ".dat-s .json"),
        ("var w[1..2, -1..0]; minimize norm(w)^2 + α^4/3 - α st sum(sum(w)) >= 1", ".json .pip"),
        ("maximize sqrt(x) - abs(y - x) st y <= sqrt(2), x <= 2", ".json .pip"),
        ("var k in 0..50, b in {0, 1}, end; minimize (k - 7.3)^2 + b + end^2", ".pip"),
        ("solve x^2 + y^2/3 == 1, x*y == 0.1", ".ms .json .pip"),
        ("solve x^2 == 2, 0*y == 0", ".ms .json .pip .mps"),
        ("r = minimize t^2 - t; minimize x^2 + r.value", ".json .pip"),
    ],
)
@pytest.mark.slow
def test_a_converted_file_has_the_same_answer(answer, script, endings, tmp_path):
    (origin := tmp_path / "in.pl").write_text(script, encoding="utf-8")
    expected = answer(origin)
    for ending in endings.split():
        there = converted(origin, tmp_path, ending)
        assert answer(there) == answer(converted(there, tmp_path, ".pl")) == expected


def test_the_script_is_readable(tmp_path):
    assert converted(SAMPLES / "disc.dat-s", tmp_path, ".pl").read_text().splitlines()[1:] == [
        "var x[1..2]",
        "A1 = [",
        "  [x[1] + 1, x[2]],",
        "  [x[2], -x[1] + 1]",
        "]",
        "minimize x[1] + x[2]",
        "  subject to A1 >> 0,",
        "             x[1] >= -0.6",
    ]


@pytest.mark.parametrize(
    ("script", "ending", "message"),
    [
        ("minimize x^2", ".dat-s", "only linear"),
        ("minimize x st x > 0", ".pip", "has no `or`, `<`"),
        ("minimize x st [[x, 1], [1, y]] >> 0", ".pip", "no matrix"),
        ("minimize x^3", ".mps", "only linear and quadratic"),
        ("minimize x st x >= 10^20", ".mps", "infinite"),
        ("minimize lambertw(x)", ".nl", "no way to say"),
        ("minimize x st [[x, 1], [1, y]] >> 0", ".nl", "no matrices"),
        ("minimize x", ".ms", "no objective"),
        ("prove x^2 >= 0", ".json", "no way to say"),
        ("minimize exp(x)", ".json", "only polynomials"),
        ("1 + 1", ".pip", "no query"),
        ("minimize x", ".txt", "must end in"),
    ],
)
def test_what_a_format_cannot_hold_leaves_the_old_file(script, ending, message, tmp_path, capsys):
    (tmp_path / "in.pl").write_text(script)
    (destination := tmp_path / f"out{ending}").write_text("old")
    assert main(["convert", str(tmp_path / "in.pl"), str(destination)]) == 2
    assert message in capsys.readouterr().err and destination.read_text() == "old"


@pytest.mark.parametrize(
    ("name", "old", "new", "place", "message"),
    [
        ("disc.dat-s", "-0.6\n", "-0,6\n", "11:1", "decimal has a point"),
        ("disc.dat-s", "1 2 1 1 1", "1 2 1 2 1", "12:1", "diagonal"),
        ("disc.dat-s", "1 2 1 1 1", "2 1 2 1 5", "12:1", "another value"),
        ("disc.dat-s", "(2, -1)", "(20000, -1)", "4:2", "limit"),
        ("rectangle.json", '"<=0"', '"< 1"', "9:13", "expected a set"),
        ("rectangle.json", "[-1, [1], [2]]", "[-1, [1], [3]]", "9:77", "from 1 to 2"),
        ("rectangle.json", "-0.3", "NaN", "8:98", "expected a number"),
        ("rectangle.json", '"nvar": 2', '"nvar": 2, "nvar": 3', "5:14", "twice"),
        ("mixed.pip", "End", "", "14:3", "expected `End`"),
        ("mixed.pip", "2.5", "2,5", "6:22", "decimal has a point"),
        ("mixed.pip", "2.5", "2 n", "6:23", "only a number"),
        ("mixed.pip", "y^2\n", "y^0.5\n", "4:8", "whole number"),
        ("mixed.pip", "Binary", "Minimize multi-objectives", "13:1", "not supported"),
        ("plant.mps", "ENDATA", "", "30:37", "cut short"),
        ("plant.mps", "7.5", "7,5", "17:59", "decimal has a point"),
        ("plant.mps", "RNG       BAND", "RNG       BEND", "20:15", "the name of a row"),
        ("plant.mps", "    RHS       BAND", "    RHS2      BAND", "18:5", "second set"),
        ("plant.mps", "QUADOBJ", "QMATRIX\n rate buy 1", "27:2", "symmetric"),
        ("plant.mps", "QUADOBJ", "CSECTION k 0.0 QUAD", "26:1", "not supported"),
        ("defined.nl", " 3 2 1 0 0", " 3000000 2 1 0 0", "2:2", "limit"),
        ("defined.nl", "o5\nv3", "o5\nv4", "23:2", "no variable 4"),
        ("defined.nl", "o5\n", "o48\n", "22:2", "atan2"),
        ("defined.nl", "n2\n", "n1e9\n", "22:2", "limit"),
        ("defined.nl", " 0 0 0 1\n", " 0 1 0 1\n", "6:4", "external functions"),
        ("circle.smt2", "4.0", "4e0", "8:51", "neither a number nor a name"),
        ("circle.smt2", "(= x y)", "(= x z)", "9:19", "unknown constant z"),
        ("circle.smt2", "(check-sat)", "(check-sat", "11:1", "never closed"),
        ("circle.smt2", "(check-sat)", "(declare-fun f (Int) Int) (assert (= n (f n)))", "11:27", "uninterpreted"),
        ("circle.ms", "\n0\n", "\n65521\n", "2:1", "characteristic"),
        ("circle.ms", "x*y", "x*z", "4:8", "line of variables"),
    ],
)
def test_mistakes_are_located(name, old, new, place, message):
    with pytest.raises(polylang.InputError) as caught:
        problem_files.read(Source(name, (SAMPLES / name).read_text().replace(old, new)))
    assert str(caught.value).startswith(f"{name}:{place}:") and message in str(caught.value)


@pytest.mark.parametrize(
    ("name", "text", "status", "shown"),
    [
        ("a.pl", "```polylang\n\x1b[32mminimize\x1b[0m x^2 - 2x\n```\n", 0, "the minimum is -1"),
        ("a.pl", "```\n1\n1 +* 2\n```", 2, "a.pl:3:4"),
        ("a.pl", "1 + 1\n2 +\0 2\n", 2, "a NUL byte on line 2"),
        ("a.json", '{"type": "sdp",}', 2, "no comma after the last"),
        ("a.gms", "Variables x;", 2, "a GAMS model"),
        ("a.osil", "<osil/>", 2, "write problem model.nl"),
        ("a.nl", "b3 1 1 0\n\0", 2, "cut short"),
        ("a.json", "// note\n{}", 2, "no comments"),
        ("a.pip", "\n", 2, "this file is empty"),
    ],
)
def test_what_copying_and_exports_leave(cli, tmp_path, name, text, status, shown):
    (tmp_path / name).write_text(text)
    done = cli(name, cwd=tmp_path)
    assert done.returncode == status and shown in done.stdout + done.stderr
