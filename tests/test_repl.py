"""The prompt: in a real pseudo-terminal, and its commands one by one."""

import os
import re
import sys

import pexpect
import pytest
from prompt_toolkit.document import Document

import polylang
from polylang.engine.table import method_words
from polylang.shell.repl.help import help_on, signatures
from polylang.shell.repl.prompt import _Words
from polylang.shell.repl.topics import OVERVIEW, entries
from polylang.shell.repl.workspace import Workspace
from polylang.shell.runtime import presenters
from polylang.shell.runtime.supervision import Options

SLOW = "var x[1..9]; 6*7; minimize sum(x[i]^4 + i*x[i] for i in 1..9) + sum(x)^3 st x[1] != 7 using exact"
COLOUR = re.compile(r"\x1b\[[\d;]*\b(3[0-8]|9[0-7])[\d;]*m")


class Terminal:
    def __init__(self, **variables):
        environment = {**os.environ, "TERM": "xterm", "PROMPT_TOOLKIT_NO_CPR": "1", "NO_COLOR": "", **variables}
        self.child = pexpect.spawn(sys.executable, ["-m", "polylang"], env=environment, encoding="utf-8", timeout=None)
        self.child.delaybeforesend = None
        self.wait("Try")

    def wait(self, text):
        self.child.expect_exact(text)
        seen = self.child.before + text
        self.child.expect_exact(">>>")
        return seen + self.child.before

    def type(self, keys, answer):
        self.child.send(keys)
        return self.wait(answer)


@pytest.fixture
def open_terminal():
    opened = []
    yield lambda **variables: opened.append(Terminal(**variables)) or opened[-1]
    for terminal in opened:
        terminal.child.close(force=True)


@pytest.fixture
def terminal(open_terminal):
    return open_terminal()


@pytest.fixture
def enter(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    workspace = Workspace(Options(saves_pictures=True), presenters.for_screen(None))
    return lambda text: "\n".join(workspace.enter(text))


def test_names_survive_errors_and_interrupts(terminal):
    terminal.type("a = 1000; a + 1\r", "1001")
    terminal.type("1/0\r", "division by zero")
    terminal.child.send(SLOW + "\r")
    terminal.child.expect(r"\d s: solving 10 equations")
    terminal.child.sendintr()
    terminal.wait("interrupted")
    terminal.type("a + _\r", "1042")
    terminal.child.sendeof()
    terminal.child.expect(pexpect.EOF)
    terminal.child.close()
    assert terminal.child.exitstatus == 0


def test_input_over_several_lines(terminal):
    terminal.type("minimize x^2 subject to\rx >= 3,\rx <= 4\r", "the minimum is 9")
    terminal.type("(1 +\r\r", "never closed")


def test_history_lasts_and_can_be_searched(open_terminal):
    first = open_terminal()
    first.type("111*111\r", "12321")
    first.type("help sqrt\r", "square root")
    later = open_terminal()
    later.child.send("\x121*1")
    later.child.expect("11")
    later.type("\r\r", "12321")


def test_completion_shows_signatures(terminal):
    terminal.child.send("resul\t")
    terminal.child.expect_exact("tant")
    terminal.child.send("(")
    terminal.child.expect_exact("resultant(f, g, x")
    terminal.type("x^2 - 1234, x)\r", "-1234")
    terminal.child.send("lambda_m\t")
    terminal.child.expect_exact("the greatest eigenvalue")


def test_colour_and_its_absence(open_terminal):
    assert COLOUR.search(open_terminal().type("minimize x^2 + 7\r", "the minimum is 7"))
    assert not COLOUR.search(open_terminal(NO_COLOR="1").type("minimize x^2 + 7\r", "the minimum is 7"))


@pytest.mark.parametrize("kind", ["xterm", "dumb"])
def test_a_terminal_without_unicode(open_terminal, kind, tmp_path):
    (script := tmp_path / "greek.pl").write_text("minimize α^2 - 2α", encoding="utf-8")
    terminal = open_terminal(TERM=kind, LC_ALL="C", PYTHONIOENCODING="ascii", PYTHONUTF8="0")
    assert terminal.type(f"load {script}\r", r"\u03b1 = 1").isascii()
    assert terminal.type("help\r", "Ctrl-R").isascii()


def test_help_has_examples_and_no_markup(enter):
    assert "  >>> diff(x^3*y, x)\n  3x^2*y" in enter("help diff")
    assert "QUERY using sos" in enter("help sos") and "sos(p)" in enter("help sos")
    assert "groebner" in enter("help functions") and "branching" in enter("help methods")
    for page in ("topics", "functions", "methods"):
        assert not any(re.search(r"```|\.md\b|^\|", help_on(word, {}), re.MULTILINE) for word in entries(page))


def test_help(enter):
    for line in OVERVIEW.splitlines():
        assert "unknown" not in enter(line.strip().split("   ")[0])
    assert all(enter(f"help {word}") for word in signatures({}) if word != "subject to")
    assert enter("help g") == "g(a) = a^3" and "Motzkin" in enter("help(classics)")
    assert "did you mean minimize?" in enter("help minimze")
    assert all(f"using {method}:" in enter(f"help {method}") for method in method_words())
    assert not any(
        "no help" in enter(f"help {word}") for word in ("implies", "binary", "polynomial", ".proof", "Pyomo")
    )
    assert enter("help lyapunov").startswith("import control\n# Feasible exactly if")


@pytest.mark.parametrize(
    ("query", "some"),
    [
        ("var w[1..2]; r = minimize x^2 + norm(w)^2 st x >= 1", {"value", "x", "w", "points", "multipliers"}),
        ("r = prove x^2 + 1 >= 2x", {"status", "proof"}),
        ("param a; r = minimize x^2 - a*x", {"value", "x"}),
    ],
)
def test_tab_after_a_dot_offers_what_a_result_has(query, some):
    def offered(text):
        return {completion.text for completion in _Words(workspace).get_completions(Document(text), None)}

    list((workspace := Workspace(Options(), presenters.for_screen(None))).enter(query))
    assert offered("1 + r.") >= some and offered("r.st") == {"status"} and not offered("x.")
    assert all(list(workspace.enter(f"r.{name}")) for name in offered("r."))


def test_listing_and_clearing_names(enter):
    enter("x = 5; g(a) = a + 1; var w[1..2] in [0, 1]")
    assert enter("names").splitlines() == ["x = 5", "g(a) = a + 1", "w = [w[1], w[2]]"]
    enter("clear x, w")
    assert enter("names") == "g(a) = a + 1" and enter("x + x") == "2x"
    enter("clear")
    assert enter("names") == "nothing has a name yet"


def test_the_words_of_commands_can_be_names(enter):
    assert enter("load = 3") == "" and enter("load + 1") == "4" and enter("load") == "3"
    assert enter("clear = 2; _ = 7; clear; _") == "2\n7"


def test_saved_work_replays(enter, cli, tmp_path):
    (tmp_path / "parts").mkdir(), (tmp_path / "out").mkdir()
    (tmp_path / "parts" / "constants.pl").write_text("k = 6")
    (tmp_path / "parts" / "more.pl").write_text("import constants\nmaximize k*t - t^2")
    printed = [
        enter(text) for text in ("x = 2; x^2", "clear x", "var v[1..2]", "load parts/more", "+_.value + x + v[2]")
    ]
    with pytest.raises(polylang.InputError):
        enter("b = 1; 1/0")
    printed.append(enter("b"))
    assert "in out/work.pl" in enter("save out/work")
    assert printed[-2:] == ["v[2] + x + 9", "1"]
    assert cli(tmp_path / "out" / "work.pl").stdout.split() == " ".join(printed).split()
    with pytest.raises(polylang.InputError, match="is there already"):
        enter("save parts/more.pl")


def test_long_answers_are_summarized_and_can_be_shown(enter):
    short = enter("var s[1..10] in {-1, 1}; minimize sum(a^2 for a in s) using exact")
    assert "1024 minimizers" in short and "1004 more; show(_)" in short and len(short.splitlines()) < 60
    assert enter("show(_)").count("s[1] =") == 1024 and enter("len(_.points)") == "1024"
    assert "degree 199" in enter("minimize x^200 + x^2 - 7x")
    assert "t^199" in enter("show(_)")


def test_an_empty_line_ends_a_block(open_terminal):
    keys = "for n in 2..3:\rif n == 2:\rprint(n^10)\r\x7felse:\rprint(n^9)\r\r"
    assert "1024" in open_terminal().type(keys, "19683")
