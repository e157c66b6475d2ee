import copy
import json
import re
import subprocess
import sys
from fractions import Fraction
from pathlib import Path

import pytest

import polylang
from polylang.certificates.checking import checked
from polylang.certificates.files import sealed
from polylang.errors import Source
from polylang.proofs.invalid import Invalid

STORED = sorted((Path(__file__).parent / "version1").glob("*.json"))


def check(text):
    return list(map(str, checked(Source("test", text))))


def changes(data, path=()):
    """Each way to raise one rational by a little."""
    for key, value in data.items() if isinstance(data, dict) else enumerate(data) if isinstance(data, list) else ():
        if isinstance(value, str) and re.fullmatch(r"-?\d+(/\d+)?", value):
            yield (*path, key), str(Fraction(value) + Fraction(1, 10**40))
        yield from changes(value, (*path, key))


def changed(data, path, value):
    place = data = copy.deepcopy(data)
    for key in path[:-1]:
        place = place[key]
    place[path[-1]] = value
    return data


@pytest.mark.parametrize("path", STORED, ids=lambda path: path.stem)
def test_stored_certificates_still_check(cli, path):
    done = cli("check", path)
    assert (done.returncode, done.stdout[:7]) == (0, "proved:")


@pytest.mark.parametrize("path", STORED, ids=lambda path: path.stem)
def test_any_change_is_caught(path):
    data = json.loads(path.read_text())
    for place, value in changes(data):
        with pytest.raises(Invalid, match="changed"):
            check(json.dumps(changed(data, place, value)))
        # With a new checksum, the mathematics must object to any change in the claim or in a square.
        if place[0] == "bound" or "objective" in place or "squares" in place or "cofactors" in place:
            with pytest.raises(Invalid, match=r"differ|positive"):
                check(sealed(changed(data, place, value)))


def forged(objective, bound, squares, multiplier=("0", 0), matrices=()):
    problem = {"variables": ["x"], "objective": objective, "inequalities": [], "equations": [], "matrices": matrices}
    summands = [{"inequalities": [], "matrix": 0 if matrices else None, "squares": squares}]
    identity = {
        "multiplier": dict(zip(("offset", "power"), multiplier, strict=True)),
        "summands": summands,
        "cofactors": [],
    }
    return sealed(
        {"format": "polylang-certificate", "version": 1, "problem": problem, "bound": bound, "identity": identity}
    )


def test_true_identities_for_false_claims():
    check(forged({"x^2": "1"}, "0", [["1", [[0, {"x": "1"}]]]]))
    with pytest.raises(Invalid, match="negative weight"):
        check(forged({"x^2": "-1"}, "0", [["-1", [[0, {"x": "1"}]]]]))
    with pytest.raises(Invalid, match="multiplier"):  # (x^2 - 1)*(x^2 - 1) is a square
        check(forged({"x^2": "1"}, "1", [["1", [[0, {"x^2": "1", "1": "-1"}]]]], ("-1", 1)))
    with pytest.raises(Invalid, match="symmetric"):
        check(forged({}, "0", [], matrices=[[[{}, {"1": "1"}], [{}, {}]]]))


@pytest.mark.parametrize("junk", [None, 1.5, -1, 10**9, "x", "1/0", [], {}, [[]], {"x^99999": "1"}, "__import__('os')"])
def test_junk_anywhere_is_refused(junk):
    data = json.loads(STORED[0].read_text())
    for place, _ in changes(data):
        for length in range(1, len(place) + 1):
            try:
                check(sealed(changed(data, place[:length], junk)))
            except Invalid:
                continue
            assert junk in ([], {})  # dropping a part that plays no role


def test_from_the_command_line(cli, tmp_path):
    path = tmp_path / "proof.json"
    assert cli("--certificate", path, "-c", "maximize x*y st x^2 + y^2 <= 2").returncode == 0
    assert cli("check", path).stdout.startswith(
        "proved: for all real x, y with\n  x^2 + y^2 <= 2\nit holds that\n  x*y <= 1\n"
    )
    path.write_text(path.read_text().replace('"bound": "-1"', '"bound": "0"'))
    assert cli("check", path).returncode == 1
    path.write_text("{,")
    assert (done := cli("check", path)).returncode == 2 and "proof.json:1:2" in done.stderr
    assert cli("--certificate", tmp_path / "none.json", "-c", "1 + 1").returncode == 1
    assert sorted(file.name for file in tmp_path.iterdir()) == ["proof.json"]


@pytest.mark.parametrize("path", [STORED[0], Path(__file__).parent / "version2" / "tree.json"])
def test_the_checker_loads_no_solver(path):
    script = f"import sys; from polylang.shell.cli import main; main(['check', {str(path)!r}]); print(*sys.modules)"
    loaded = set(subprocess.run([sys.executable, "-c", script], capture_output=True, text=True).stdout.split())
    assert "proved:" in loaded and not loaded & {
        "numpy",
        "scipy",
        "cvxpy",
        "z3",
        "polylang.methods",
        "polylang.numeric",
    }


def test_a_session_can_ask_for_certificates():
    assert polylang.run("minimize x^2 - x").certificate is None
    check(polylang.Session(certificates=True).run("minimize x^2 - x").certificate)


@pytest.mark.parametrize(("old", "new"), [('"bound":', '"bound": "9", "bound":'), ('{"1":', '{"1": "9", "1":')])
def test_a_key_that_is_there_twice(old, new):
    text = STORED[0].read_text()
    assert old in text
    with pytest.raises(Invalid, match="twice"):
        check(text.replace(old, new, 1))


@pytest.mark.parametrize(
    ("script", "least"),
    [
        ("minimize (x*y - 1)^2 + x^2", 0),
        ("minimize x^4 - x", -0.75 * 0.25 ** (1 / 3)),
        ("maximize x + y st x^2 + y^2 <= 1", -(2**0.5)),
        ("minimize x^2 - 2x st x in [0, 3] using interval", -1),
    ],
)
def test_a_certificate_proves_the_value_that_was_given(script, least):
    assert check(certificate := polylang.Session(certificates=True).run(script).certificate)
    assert float(Fraction(json.loads(certificate)["bound"])) == pytest.approx(least, abs=2e-6)


@pytest.mark.parametrize(
    ("script", "lines"),
    [
        ("minimize x + 1/x + abs(y - 1) st x >= 1/2 using sos(order=2)", ["x + 1/x + abs(y - 1) >= "]),
        ("minimize max(x, y, 1 - x - y) using sos", ["max(x, y, 1 - x - y) >= 1/3"]),
        pytest.param(
            "minimize x st [[x, 1], [1, 2 - y^2]] >> 0 using sos",
            ["[[x, 1], [1, 2 - y^2]] >> 0"],
            marks=pytest.mark.slow,
        ),
        ("var b in {0, 1}; minimize x^2 - x*b - b using sos", ["b in {0, 1}", ">= -5/4"]),
        ("prove x/y + y/x >= 2 st x >= 1, y >= 1 using sos", ["x/y + y/x >= 2", "wherever"]),
        (
            "f(x) = x/x; minimize f(x) + x^2 st x >= 1",
            ["x/x + x^2 >= 2", "wherever all of this is defined"],
        ),
        ("find x st x > 0, x < 0", ["no real x satisfy"]),
        ("var x in 0..9; var y in 0..9; maximize x*y st 2x + 3y <= 17", ["x in 0..9", "x*y <= 12"]),
        ("minimize x*y + sqrt(y) st x^2 + y^2 == 4, y >= 1 using branching", ["x^2 + y^2 == 4"]),
    ],
)
def test_a_certificate_starts_from_the_query_as_it_was_typed(script, lines):
    statement, *_ = check(polylang.Session(certificates=True).run(script).certificate)
    assert "trusting" not in statement
    assert all(line in statement for line in lines)


@pytest.mark.parametrize(
    ("script", "cause"),
    [
        ("minimize sin(x) st x in [0, 6] using chebyshev", "neither exact nor certified"),
        ("1 + 1", "no query"),
    ],
)
def test_no_other_certificate_stands_in(cli, tmp_path, script, cause):
    done = cli("--certificate", tmp_path / "proof.json", "-c", script)
    assert done.returncode in (1, 3) and cause in done.stderr and not list(tmp_path.iterdir())


def test_a_bound_that_needs_nlsat_has_no_certificate_about_a_box():
    r = polylang.run("minimize x + 1/x st x > 0 using sos")
    assert (r.status, r.method, r.certificate, r.identity) == ("optimal", "sos+nlsat", None, None)


def test_no_certificate_is_much_weaker_than_the_bounds():
    """Interval Newton closes the gap here, but floating point leaves the identity some 10^-5 short."""
    r = polylang.run("minimize 10^6*(x^4 + y^4 - 4x*y) + 2*10^6 + x using sos")
    assert r.status == "optimal"
    assert r.certificate is None or r.lower - Fraction(json.loads(r.certificate)["bound"]) < 2e-6
