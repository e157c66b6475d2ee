"""Files of version 3: shared constraints, streams, what `check` prints, and damage of any kind."""

import gzip
import io
import json
import random
import re
import tracemalloc
from pathlib import Path

import pytest
from written import term, terms

from polylang.certificates import files
from polylang.certificates.checking import checked, checked_in_a_stream, theorems_in
from polylang.certificates.writing import to_json
from polylang.errors import InputError, Source
from polylang.proofs.goals import Derivation, Statement, Trusted
from polylang.proofs.invalid import Invalid
from polylang.proofs.rules.comparisons import Identity
from polylang.proofs.rules.linear.log import Linear
from polylang.proofs.rules.logic import Cases
from polylang.proofs.terms import EXISTS, Term, quantified
from polylang.proofs.verdicts import report, verdict_on

SAMPLES = sorted((Path(__file__).parent / "version3").glob("*.json"))


def with_a_log(rounds):
    """Each round supposes that x < 1, and refutes that."""
    lines = ("claim -1 1 0 1", "sum 0 1 -1 1") * rounds + ("sum 0 1 1 1",)
    return to_json(Derivation(Statement(("x",), terms("x >= 2"), term("x >= 1")), (Linear((), lines),)))


def in_a_stream(data):
    return checked_in_a_stream("log", data[:5], io.BytesIO(data[5:]))


LOG = with_a_log(300)


@pytest.mark.parametrize(
    "data",
    [
        LOG.encode(),
        json.dumps(json.loads(LOG), indent=2, sort_keys=True).replace("\n", "\r\n").encode("utf-8-sig"),
        LOG.encode("utf-16"),
    ],
    ids=["as written", "sorted, with CRLF and a BOM", "UTF-16"],
)
def test_a_stream_is_read_in_any_layout(data):
    assert in_a_stream(data) == checked(Source("", LOG))


@pytest.mark.parametrize(
    ("old", "new", "fault"),
    [
        ('"sum 0 1 1 1"', '"sum 0 2 1 2"', "changed"),
        ('"lines": [', '"lines": ["claim -1 1 0 1", "sum 0 1 -1 1", ', "changed"),
        ('"lines":', '"lines": [], "lines":', "twice"),
        ('"sum 0 1 1 1"', '{"a": 1, "a": 1}', "twice"),
        ('"sum 0 1 1 1"', "[" * 5000 + "]" * 5000, "deeply"),
    ],
    ids=lambda text: text[:20],
)
def test_a_stream_is_held_to_the_same_checks(old, new, fault):
    with pytest.raises(Invalid, match=fault):
        in_a_stream(LOG.replace(old, new).encode())


@pytest.mark.parametrize("text", [LOG[:-200], LOG + "{}", LOG.replace('"sum 0 1 1 1"', "0.5")], ids=range(3))
def test_a_stream_must_be_json(text):
    with pytest.raises(InputError, match="JSON"):
        in_a_stream(text.encode())


def test_a_log_is_not_held_in_memory():
    """Its lines are padded, and it fails at the first, after all has been parsed and the checksum taken."""
    data = json.loads(LOG)
    data["theorems"][0]["steps"][0]["lines"] = ["sum 0 1" + " " * 200] * 30_000
    file = io.BytesIO(files.sealed(data).encode())
    in_a_stream(LOG.encode())  # which loads the modules
    tracemalloc.start()
    try:
        with pytest.raises(Invalid, match="in line 1,"):
            checked_in_a_stream("log", file.read(10), file)
        assert tracemalloc.get_traced_memory()[1] < file.tell() / 5
    finally:
        tracemalloc.stop()


def test_a_large_file_from_the_command_line(cli, tmp_path):
    (path := tmp_path / "log.json.gz").write_bytes(gzip.compress(LOG.replace(", ", ", " + " " * 4000).encode()))
    assert cli("check", path).stdout == "proved: for all real x with\n  x >= 2\nit holds that\n  x >= 1\n"
    path.write_bytes(path.read_bytes()[:-100])
    assert (done := cli("check", path)).returncode == 2 and "can't read" in done.stderr


ROWS = terms(*(f"x{i} + x{i + 1} >= {i + 1000}" for i in range(99)))
NAMES = tuple(f"x{i}" for i in range(100))
BOUND = Derivation(Statement(NAMES, ROWS, ROWS[0]), (Identity(term("x0 + x1 - 1000")),))
POINT = Statement((), (), quantified(EXISTS, Term("and", [*ROWS, term("x0 <= 0")]), NAMES))
BOTH = to_json(BOUND, Derivation(POINT, (Trusted("simplex"),)))


def test_the_constraints_are_stated_once():
    assert BOTH.count('"1050"') == 1
    assert [each.statement for each in checked(Source("", BOTH))] == [BOUND.statement, POINT]


@pytest.mark.parametrize("span", ["[0, 100]", "[-1, 99]", "[5, 5]", '["0", 99]', "[0]"])
def test_a_reference_must_be_to_constraints(span):
    with pytest.raises(Invalid, match="malformed"):
        checked(Source("", files.sealed(json.loads(BOTH.replace("[0, 99]", span)))))


def test_a_long_statement_is_abridged_and_a_trusted_step_is_announced(cli, tmp_path):
    (path := tmp_path / "proof.json").write_text(BOTH)
    short, whole = cli("check", path), cli("check", "--all", path)
    assert short.returncode == whole.returncode == 0
    assert short.stdout.startswith("checked in part: 1 step is only trusted\nproved: for all real x0, x1,")
    for part in ("(100 variables)", "[88 more rows, of 99]", "  x0 <= 0\ntrusting simplex for all of it", "--all"):
        assert part in short.stdout
    assert "1050" not in short.stdout and whole.stdout.count("x50 + x51 >= 1050") == 2


def test_a_trusted_step_is_shown_with_what_it_supposes():
    steps = (Cases(term("x >= 0")), Identity(term("x + x^2")), Trusted("nlsat"))
    verdicts = checked(Source("", to_json(Derivation(Statement(("x",), (), term("x + x^2 >= 0")), steps))))
    assert report(verdicts).splitlines() == [
        "checked in part: 1 step is only trusted",
        "partly trusted: for all real x,",
        "  x + x^2 >= 0",
        "trusting nlsat for: x + x^2 >= 0, where",
        "  x < 0",
    ]


def _places(value):
    for key in range(len(value)) if isinstance(value, list) else value if isinstance(value, dict) else ():
        yield value, key
        yield from _places(value[key])


JUNK = [None, True, -1, 0, 3, 0.5, 10**30, "", "x", "0", "-1", "1/0", "\n", [], [[]], {}, {"constraints": [0, 1]}]


@pytest.mark.parametrize("seeds", [600, pytest.param(20_000, marks=pytest.mark.slow)])
def test_any_damage_to_a_theorem_is_refused_or_checked(seeds):
    """A forger can seal a file again. Nothing but `Invalid` may come of it."""
    contents = [json.loads(path.read_text()) for path in SAMPLES]
    theorems = [(each.get("constraints", []), theorem) for each in contents for theorem in each["theorems"]]
    refused = 0
    for draw in map(random.Random, range(seeds)):
        constraints, theorem = json.loads(json.dumps(draw.choice(theorems)))
        places = list(_places(theorem))
        (owner, key), (other, place) = draw.choices(places, k=2)
        owner[key] = json.loads(json.dumps(draw.choice([other[place], draw.choice(JUNK)])))
        if draw.random() < 0.2:
            del owner[key]
        data = {"format": files.FORMAT, "version": 3, "bound": "-1000", "constraints": constraints}
        try:
            report(list(map(verdict_on, theorems_in(json.loads(files.sealed(data | {"theorems": [theorem]})), ""))))
        except Invalid:
            refused += 1
    assert refused > seeds / 2


def test_any_damage_to_the_text_is_caught_by_both_readers():
    text = with_a_log(130)
    for draw in map(random.Random, range(150)):
        place = draw.choice([match.start() for match in re.finditer(r"\S", text[: draw.choice([300, len(text)])])])
        damaged = text[:place] + draw.choice(sorted({*'[]{},:"\\0x\0é', ""} - {text[place]})) + text[place + 1 :]
        with pytest.raises((Invalid, InputError)):
            checked(Source("", damaged))
        with pytest.raises((Invalid, InputError)):
            in_a_stream(damaged.encode())
