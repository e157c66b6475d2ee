"""The prompt, in a real pseudo-terminal."""

import os
import sys

import pexpect
import pytest

SLOW = "var x[1..9]; 6*7; minimize sum(x[i]^4 + i*x[i] for i in 1..9) + sum(x)^3 using exact"


class Terminal:
    def __init__(self):
        environment = {**os.environ, "TERM": "xterm", "PROMPT_TOOLKIT_NO_CPR": "1"}
        self.child = pexpect.spawn(sys.executable, ["-m", "polylang"], env=environment, encoding="utf-8", timeout=60)
        self.child.delaybeforesend = None
        self.wait("Try")

    def wait(self, text):
        self.child.expect_exact(text)
        self.child.expect_exact(">>>")

    def type(self, keys, answer):
        self.child.send(keys)
        self.wait(answer)


@pytest.fixture
def terminal():
    opened = Terminal()
    yield opened
    opened.child.close(force=True)


def test_names_survive_errors_and_interrupts(terminal):
    terminal.type("a = 1000; a + 1\r", "1001")
    terminal.type("1/0\r", "division by zero")
    terminal.child.send(SLOW + "\r")
    terminal.child.expect_exact("42\r\n")
    terminal.child.sendintr()
    terminal.wait("interrupted")
    terminal.type("a + 2\r", "1002")
    terminal.child.sendeof()
    terminal.child.expect(pexpect.EOF)
    terminal.child.close()
    assert terminal.child.exitstatus == 0


def test_input_over_several_lines(terminal):
    terminal.type("minimize x^2 subject to\rx >= 3,\rx <= 4\r", "the minimum is 9")
    terminal.type("(1 +\r\r", "never closed")


def test_history_lasts(terminal):
    terminal.type("111*111\r", "12321")
    later = Terminal()
    later.type("help sqrt\r", "square root")
    later.type("\x1b[A\x1b[A\r", "12321")
    later.child.close(force=True)
