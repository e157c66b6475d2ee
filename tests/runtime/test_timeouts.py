"""The timeout covers parsing, multipliers and printing, and none of these loses an answer."""

import itertools
import json
import math
from dataclasses import replace
from types import SimpleNamespace

import pytest
from waiting import LONG_TIMEOUT

import polylang
from polylang.compiler.values import List
from polylang.errors import Source
from polylang.execution import processes, work
from polylang.expressions.expression import constant
from polylang.formats.symbols import Symbols
from polylang.model.status import Status
from polylang.render import json_lines
from polylang.result import stopped_short, unknown
from polylang.shell.cli import main
from polylang.shell.runtime import files, parsing, presenters, supervision
from polylang.shell.runtime.exports import exported

DISC = "maximize x + y st x^2 + y^2 <= 1"
MULTIPLIERS = "polylang.numeric.multipliers.findings.multipliers_of"
LONG_LIST = str(list(range(3000)))
# To maximize 3x subject to x^2 <= 16.
NL_HEADER = "g3 1 1 0\n1 1 1 0 0\n1 0\n0 0\n1 0 0\n0 0 0 1\n0 0 0 0 0\n1 1\n0 0\n0 0 0 0 0\n"
NL_FILE = NL_HEADER + "C0\no5\nv0\nn2\nO0 1\nn0\nr\n1 16\nb\n3\nk0\nJ0 1\n0 0\nG0 1\n0 3\n"


@pytest.fixture
def slow_parser(monkeypatch, unhurried_printing):
    """By its clock, a thousand tokens take a thousand seconds."""
    monkeypatch.setattr(parsing, "time", SimpleNamespace(monotonic=itertools.count(1, 1000).__next__))


@pytest.fixture
def printed(capsys):
    def run(*arguments, timeout=LONG_TIMEOUT):
        status = main(["--json", "--timeout", str(timeout), *map(str, arguments)])
        return status, list(map(json.loads, capsys.readouterr().out.splitlines()))

    return run


def test_a_statement_that_is_slow_to_parse_keeps_those_before_it(slow_parser):
    session = polylang.Session(timeout=2500)
    with pytest.raises(polylang.Unfinished, match="2:1: error: the time ran out while this statement was parsed"):
        session.run(f"a = 1; b = a + 1\nc = {LONG_LIST}\nd = 4")
    assert session["b"] == 2 and "c" not in session and "d" not in session


def test_a_query_that_is_slow_to_parse_is_unknown(slow_parser, printed):
    status, (first, second) = printed("-c", f"{DISC}; r = minimise max({LONG_LIST})*x", timeout=2500)
    assert (status, first["status"], second["query"], second["status"]) == (3, "optimal", "minimize", "unknown")
    assert "the time ran out" in second["reason"]


def test_each_statement_has_its_own_time_to_be_parsed(slow_parser):
    assert polylang.run("\n".join([f"a = {list(range(600))}"] * 5 + ["a[2]"]), timeout=2500) == 1


def test_reading_a_model_and_solving_it_share_one_deadline(monkeypatch):
    deadlines, receive = [], processes.Worker.receive
    monkeypatch.setattr(processes.Worker, "receive", lambda *given: deadlines.append(given[1]) or receive(*given))
    assert files.solve_file(Source("a.nl", NL_FILE), supervision.Options(10**6)).value == 12
    assert len(deadlines) > 1 and len(set(deadlines)) == 1


def test_multipliers_that_the_deadline_stops_leave_the_answer(monkeypatch, printed, deadline, tmp_path):
    monkeypatch.setattr(MULTIPLIERS, deadline)
    (model := tmp_path / "a.nl").write_text(NL_FILE)
    for arguments, value in ((["-c", DISC], "sqrt(2)"), ([model], "12")):
        status, [answer] = printed(*arguments)
        assert (status, answer["guarantee"], answer["value"]["text"], answer["count"]) == (0, "exact", value, 1)
        assert "multipliers" not in answer and "multipliers were not found: the time ran out" in answer["notes"][0]
        assert "the time ran out" in answer["stopped"]


def test_an_answer_that_was_not_stopped_does_not_say_so(printed):
    assert "stopped" not in printed("-c", DISC)[1][0]


@pytest.mark.parametrize(("points", "status"), [((), "unknown"), (({"x": 0},), "solved")])
def test_a_stopped_search_for_minima_is_solved_only_if_it_has_one(points, status):
    so_far = replace(unknown("minima", ""), status=Status.SOLVED, points=points, undecided=({"x": (0, 1)},))
    assert stopped_short(so_far, "the time ran out").status == status


@pytest.mark.parametrize(
    ("stalled", "said", "ending"),
    [
        (MULTIPLIERS, "the multipliers were not found: the time ran out", ["4.0", "objno 0 0"]),
        ("polylang.shell.runtime.ampl.Model", "could not be read: the time ran out", ["0", "objno 0 470"]),
        ("polylang.formats.problem_files.source_of", "could not be read: the time ran out", ["0", "objno 0 470"]),
    ],
)
def test_ampl_gets_its_file_wherever_the_time_runs_out(monkeypatch, deadline, tmp_path, stalled, said, ending):
    monkeypatch.setattr(stalled, deadline)
    (tmp_path / "a.nl").write_text(NL_FILE)
    assert main([str(tmp_path / "a"), "-AMPL", f"timeout={LONG_TIMEOUT}"]) == 0
    solution = (tmp_path / "a.sol").read_text()
    assert said in " ".join(solution.split()) and solution.splitlines()[-2:] == ending


@pytest.mark.parametrize("words", [["a.nl"], ["convert", "a.nl", "a.pl"]])
def test_the_timeout_covers_the_decoding_of_a_binary_file(monkeypatch, deadline, tmp_path, capsys, words):
    monkeypatch.setattr("polylang.formats.ampl.binary.in_text_form", deadline)
    monkeypatch.chdir(tmp_path)
    (tmp_path / "a.nl").write_text("b" + NL_HEADER[1:])
    assert main([*words, "--timeout", str(LONG_TIMEOUT)]) == 3
    assert "the time ran out" in capsys.readouterr().err


def test_ctrl_c_during_the_multipliers_leaves_the_answer(monkeypatch, printed, ctrl_c):
    monkeypatch.setattr(MULTIPLIERS, ctrl_c)
    status, [answer] = printed("-c", f"{DISC}; minimize x^2")
    assert (status, answer["value"]["text"]) == (130, "sqrt(2)") and "it was interrupted" in answer["notes"][0]


def test_json_gives_multipliers_by_their_work():
    def answer(size):
        script = f"var x[1..{size}]; minimize dot(x, x) st x >= 1 using exact"
        found = presenters.offered_multipliers(result := polylang.run(script), None, 10 * work.KILO)
        return result, found

    assert answer(3)[1].entries == ((2, 2, 2),)
    result, found = answer(200)
    assert found.entries is None and "they take much work" in found.note and result.multipliers == ((2,) * 200,)


def test_an_answer_whose_exact_forms_take_too_long_is_printed_in_digits(monkeypatch, printed, deadline):
    monkeypatch.setattr(json_lines, "minimal_polynomial", deadline)
    status, [answer] = printed("-c", f"r = {DISC}; assert r.value^2 == 2")
    assert (status, answer["value"]["decimal"]) == (0, "1.41421356237309504880168872421")
    assert answer["points"][0]["y"]["decimal"] == "0.707106781186547524400844362105"
    assert "only digits are printed" in answer["notes"][0]


def test_an_answer_whose_points_take_too_long_keeps_its_value(monkeypatch, printed, deadline):
    monkeypatch.setattr(json_lines, "_point", deadline)
    status, (optimum, local) = printed("-c", "minimize x^2 + 3; minima x^4 - x^2")
    assert (status, optimum["value"]["text"], optimum["points"]) == (0, "3", []) and "no point" in optimum["notes"][0]
    assert local["status"] == "unknown" and "solved, but its printing was stopped" in local["reason"]


def test_a_value_that_is_slow_to_print(monkeypatch, capsys, deadline):
    monkeypatch.setattr(presenters, "value_text", deadline)
    assert main(["--timeout", str(LONG_TIMEOUT), "-c", "2^100"]) == 3 and "the time ran out" in capsys.readouterr().err


def test_a_huge_value_is_given_up_on_its_way_from_the_worker(monkeypatch):
    monkeypatch.setattr(processes, "_UNPICKLING_SECONDS", -1)
    with processes.Worker(lambda: [list(range(100)), list(range(10**6))]) as worker:
        processes.ready([worker], math.inf)
        assert worker.receive(0) == list(range(100))
        processes.ready([worker], math.inf)
        with pytest.raises(processes.Stopped, match="the time ran out"):
            worker.receive(0)


def test_a_long_list_is_given_up_on_its_way_to_python():
    value, options = List((constant(1),) * 10**4), supervision.Options(timeout=1, ends=0)
    with pytest.raises(polylang.Unfinished, match="the time ran out while a long list was converted"):
        exported(value, Symbols(), options)
