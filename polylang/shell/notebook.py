"""The magics `%polylang` and `%%polylang`, which share names with the notebook's Python."""

from __future__ import annotations

import argparse
import contextlib
import sys
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from importlib import import_module
from typing import Any

from polylang.compiler.builtins import CONSTANTS, FUNCTIONS, YIELDING
from polylang.compiler.elementary import OF_ONE_ARGUMENT
from polylang.compiler.names import is_implicit_variable
from polylang.compiler.values import Complex, Function, List, Value
from polylang.errors import InputError, PolylangError, Source, Unfinished
from polylang.execution.processes import Stopped
from polylang.expressions.conditions import Condition
from polylang.expressions.expression import Expression
from polylang.formats.python_values import named_value, to_python
from polylang.formats.symbols import Symbols
from polylang.render.values import value_latex
from polylang.result import Result
from polylang.shell.gaps import parse_gap
from polylang.shell.repl.help import help_on
from polylang.shell.runtime import presenters
from polylang.shell.runtime.exports import exported
from polylang.shell.runtime.interpreter import Environment, query_of
from polylang.shell.runtime.natives import NATIVE
from polylang.shell.runtime.parsing import parsed_in_time
from polylang.shell.runtime.programs import Printed
from polylang.shell.runtime.runner import Presenter, Report, presented, run_source
from polylang.shell.runtime.supervision import Options, guarded
from polylang.syntax import tree
from polylang.syntax.reading import from_text

_USAGE = "the options are --timeout SECONDS, --gap PERCENT% and --digits N"
# Built-in names that give way to Python's, so that a notebook which has one as its own keeps its meaning.
_YIELDING = {"none", "complex", "re", "im", "conj", "true", "false", "parametric", "piecewise"}
_YIELDING |= {"definite", "is_sos", "zeros", "block", "kron", "mean", "cov", "cyclic_sum", "symmetric_sum", "print"}
_YIELDING |= {"table", "write"}
_YIELDING |= set(OF_ONE_ARGUMENT) - {"exp", "log", "sin", "cos", "tan", "atan", "tanh"}
_YIELDING |= {*YIELDING, "integrate", "limit", "taylor"}
_LIBRARIES = ("numpy", "math", "cmath", "mpmath", "sympy")


def _options(line: str) -> Options:
    parser = argparse.ArgumentParser(add_help=False, allow_abbrev=False, exit_on_error=False)
    parser.add_argument("--timeout", type=float)
    parser.add_argument("--digits", type=int)
    parser.add_argument("--gap", type=parse_gap)
    with contextlib.suppress(argparse.ArgumentError):
        given, unknown = parser.parse_known_args(line.replace("=", " ").split())
        if not unknown:
            return Options(given.timeout, given.digits, gap=given.gap)
    raise InputError(f"can't read `{line}`", hint=_USAGE)


def _is_a_librarys_own(name: str, value: object) -> bool:
    return any(getattr(sys.modules.get(library), name, _LIBRARIES) is value for library in _LIBRARIES)


def _is_built_in(name: str, value: object) -> bool:
    """`from numpy import *` must not turn sqrt into a black box, or pi into a float."""
    is_known = name in FUNCTIONS or name in CONSTANTS or name in NATIVE
    yields = name in _YIELDING and not _is_a_librarys_own(name, value)
    return (is_known and not yields) or name.startswith("_")


def _borrowing_note(values: Mapping[str, Value]) -> str:
    """A number that was left in Python under a variable's name changes the problem, and gives no error."""
    numbers = {name: text for name, x in values.items() if isinstance(x, Expression) and len(text := str(x)) <= 20}
    listed = ", ".join(f"`{name}` = {numbers[name]}" if name in numbers else f"`{name}`" for name in values)
    doubtful = [name for name in numbers if is_implicit_variable(name)]
    return f"this cell took {listed} from Python" + "".join(f"; for a variable, write: var {x}" for x in doubtful[:1])


def _typeset(value: Value | None, text: str, digits: int | None) -> dict[str, Any]:
    """What a notebook shows in place of the text: LaTeX, or a picture."""
    if isinstance(value, Result):
        return value._repr_mimebundle_(digits=digits or 12)
    latex = isinstance(value, Expression | Complex | List | Condition) and value_latex(value, text)
    return {"text/latex": latex} if latex else {}


class Magic:
    def __init__(self, shell: Any) -> None:
        self.shell, self.symbols = shell, Symbols(with_notes=True)
        self.environment = Environment(assumptions=self.symbols.domains, roundings=self.symbols.roundings)
        self.exported: dict[str, object] = {}
        self.spellings: dict[str, str] = {}
        """How each exported list read when Python got it."""
        self.borrowed: dict[str, object] = {}
        """The values that came from Python."""

    def _is_pythons(self, name: str) -> bool:
        """Python's value wins, unless it is the one that a cell put there; a list may have changed since."""
        value = self.shell.user_ns[name]
        is_ours = name in self.exported and self.exported[name] is value
        if is_ours and isinstance(value, list):
            is_ours = name in self.environment.names and self.spellings.get(name) == repr(value)
        return not (is_ours or _is_built_in(name, value))

    def _take(self, name: str) -> list[str]:
        """Gives notes on what did not come over as it is."""
        known = self.environment.names
        try:
            known[name], notes = named_value(name, self.shell.user_ns[name], self.symbols, known)
        except InputError as error:  # such as a module, which leaves the name to the language
            if name in self.borrowed:
                del self.borrowed[name], known[name]
            if name in known:
                return [f"`{name}` keeps the value that a cell gave it: {error.message}"]
            return [f"`{name}` is a variable here, not Python's `{name}`: {error.message}"] * is_implicit_variable(name)
        self.borrowed[name] = self.shell.user_ns[name]
        self.spellings.pop(name, None)
        return notes

    def _take_all(self, statements: Sequence[tree.Statement]) -> list[str]:
        """Gives notes on the names that the statements read."""
        for name, value in self.borrowed.items():
            if self.shell.user_ns.get(name, value) is not value:  # its old symbols need no longer keep their names
                self.symbols.release(name)
        mentioned, free = tree.names_in(tuple(statements)) & self.shell.user_ns.keys(), tree.free_names(statements)
        notes = {name: self._take(name) for name in sorted(mentioned) if self._is_pythons(name)}
        # A symbol that stands for the variable of its own name changes nothing.
        values = {name: self.environment.names[name] for name in sorted(free & self.borrowed.keys())}
        values = {name: x for name, x in values.items() if not (isinstance(x, Expression) and x.as_atom == name)}
        borrowing = [_borrowing_note(values)] if values else []
        return borrowing + [note for name in notes if name in free for note in notes[name]]

    def _with_notes(self, report: Report, notes: Sequence[str], present: Presenter, options: Options) -> Report:
        assert isinstance(report.value, Result)
        noted = replace(report.value, notes=(*notes, *report.value.notes))
        last = None if report.changes.last is None else noted
        changes = Environment(dict.fromkeys(report.changes.names, noted), last=last)
        self.environment.update(changes)
        return Report(report.statement, changes, noted, presented(noted, present, options))

    def _run(self, source: Source, options: Options) -> None:
        if options.timeout is not None:
            import_module("sympy")  # or each worker that typesets would
        script = parsed_in_time(source, {*self.shell.user_ns, *self.environment.names}, "", options.timeout)
        notes, present = self._take_all(script.statements), presenters.for_screen(options.digits)
        is_told = not notes
        try:
            for report in run_source(source, self.environment, options, present, script=script, help_on=help_on):
                rest = options.in_overtime(report.deadline)
                if notes and isinstance(report.value, Result) and query_of(report.statement) and report.took_effect:
                    report, is_told = self._with_notes(report, notes, present, rest), True
                self._give(report.changes, rest)
                if isinstance(report.value, Printed):
                    print(report.text, flush=True)
                elif report.text is not None:
                    self._show(report.value, report.text, rest)
        finally:
            if not is_told:
                print(*(f"note: {note}" for note in notes), sep="\n")

    def _for_python(self, name: str, value: Value, options: Options) -> Any:
        try:
            return exported(value, self.symbols, options)
        except Unfinished as error:
            print(f"note: Python has `{name}` as it was written, since {error.message}")
            return to_python(value, self.symbols, number_of=lambda _: None)

    def _give(self, changes: Environment, options: Options) -> None:
        for name in (*changes.names, *changes.cleared):
            self.borrowed.pop(name, None)
        for name, value in changes.names.items():
            if isinstance(value, Function):  # Python's own name stays, and no longer reaches the cells
                self.exported[name] = self.shell.user_ns.get(name)
            else:
                self.exported[name] = self.shell.user_ns[name] = given = self._for_python(name, value, options)
                if isinstance(given, list):
                    self.spellings[name] = repr(given)

    def _show(self, value: Value | None, text: str, options: Options) -> None:
        from IPython.display import display

        bundle = {"text/plain": text}
        typeset = partial(_typeset, value, text, options.digits)
        with contextlib.suppress(Stopped):  # the plain text then stands alone
            bundle |= typeset() if options.timeout is None else guarded(typeset, options)
        display(bundle, raw=True)

    def __call__(self, line: str, cell: str | None = None) -> None:
        """Run polylang statements. A cell takes --timeout SECONDS, --gap PERCENT% and --digits N on its first line."""
        try:
            options = _options("" if cell is None else line)
            self._run(from_text("<cell>", line if cell is None else cell), options)
        except PolylangError as error:
            error._render_traceback_ = str(error).splitlines  # type: ignore[attr-defined]
            raise


def register(shell: Any) -> None:
    magic = Magic(shell)

    def polylang(line: str, cell: str | None = None) -> None:
        magic(line, cell)

    polylang.__doc__ = Magic.__call__.__doc__
    polylang._ipython_magic_no_var_expand = True  # type: ignore[attr-defined]  # braces are sets, never Python
    shell.register_magic_function(polylang, "line_cell")
