"""The loop that reads, runs and prints. An error or Ctrl-C leaves it alive, with its names."""

from __future__ import annotations

import os
import sys

from prompt_toolkit import PromptSession
from prompt_toolkit.completion import WordCompleter
from prompt_toolkit.history import FileHistory, History, InMemoryHistory
from prompt_toolkit.key_binding import KeyBindings, KeyPressEvent

from polylang.compiler.builtins import FUNCTIONS
from polylang.compiler.values import Native
from polylang.errors import InputError, PolylangError
from polylang.resources import VERSION
from polylang.runtime.interpreter import NATIVE, Environment
from polylang.runtime.runner import Options, Presenter, run_source
from polylang.syntax.layout import Incomplete
from polylang.syntax.parser import STATEMENT_WORDS, parse
from polylang.syntax.reading import from_text

_HELP = """\
  minimize x^4 - x                                     the exact global minimum; also maximize
  minimize x + y subject to x^2 + y^2 <= 1             with constraints
  solve x^2 + y^2 == 4, x*y == 1                       every real solution; find gives one
  prove x^2 + y^2 >= 2x*y                              a proof or a counterexample
  explain minimize sqrt(x) - x                         the plan, without solving
  f = x^2 + 1; g(a) = a^3; var w[1..3] in [0, 1]       names, functions, variables
A line goes on after an open bracket, a comma, an operator or `subject to`, or after Alt-Enter.
Tab completes a name, and `help NAME` describes a function. Ctrl-C stops a computation. Ctrl-D or `quit` leaves."""


def _history() -> History:
    folder = os.path.join(os.environ.get("XDG_STATE_HOME") or os.path.expanduser("~/.local/state"), "polylang")
    try:
        os.makedirs(folder, exist_ok=True)
        with open(path := os.path.join(folder, "history"), "a"):
            return FileHistory(path)
    except OSError:
        return InMemoryHistory()


def _is_incomplete(text: str) -> bool:
    try:
        parse(from_text("<input>", text))
    except InputError as error:
        return isinstance(error, Incomplete)
    return False


def _key_bindings() -> KeyBindings:
    keys = KeyBindings()

    @keys.add("enter")
    def _(event: KeyPressEvent) -> None:
        """Run the text once it is whole. An empty line runs it anyway, to show what is missing."""
        buffer = event.current_buffer
        if _is_incomplete(buffer.text) and buffer.document.current_line.strip():
            buffer.insert_text("\n  ")
        else:
            buffer.validate_and_handle()

    @keys.add("escape", "enter")
    def _(event: KeyPressEvent) -> None:
        event.current_buffer.insert_text("\n  ")

    return keys


def _help(topic: str) -> str:
    functions = FUNCTIONS | {name: value.run for name, value in NATIVE.items() if isinstance(value, Native)}
    return (functions[topic].__doc__ or "") if topic in functions else _HELP


def interact(options: Options, present: Presenter) -> None:
    environment = Environment()
    session: PromptSession[str] = PromptSession(
        history=_history(),
        key_bindings=_key_bindings(),
        multiline=True,
        prompt_continuation="... ",
        completer=WordCompleter(
            lambda: sorted({*STATEMENT_WORDS, "subject to", *FUNCTIONS, *NATIVE, *environment.names})
        ),
        complete_while_typing=False,
    )
    print(f"polylang {VERSION}. Try `minimize x^4 - x`, or `help`.")
    while True:
        try:
            text = session.prompt(">>> ")
        except KeyboardInterrupt:
            continue
        except EOFError:
            return
        word, *rest = text.removesuffix("()").split() or [""]
        if word in ("quit", "exit", "help") and word not in environment.names and len(rest) <= (word == "help"):
            if word != "help":
                return
            print(_help("".join(rest)))
            continue
        try:
            for report in run_source(from_text("<input>", text), environment, options, present):
                if report.text is not None:
                    print(report.text, flush=True)
        except PolylangError as error:
            print(error, file=sys.stderr)
        except KeyboardInterrupt:
            print("interrupted", file=sys.stderr)
