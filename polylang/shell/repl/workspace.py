"""The work at the prompt: its names, the statements that made them, and the commands that manage both."""

from __future__ import annotations

import os
import re
import textwrap
from collections.abc import Iterator
from itertools import pairwise

from polylang.compiler.misreadings import may_be_a_constraint
from polylang.compiler.values import Function, Value, kind_of
from polylang.errors import InputError, Source, Span
from polylang.formats import problem_files, scripts
from polylang.formats.output import check_apart, write_atomically
from polylang.render.values import inline_text
from polylang.shell.repl.help import help_on
from polylang.shell.repl.topics import COMMANDS
from polylang.shell.runtime import files
from polylang.shell.runtime.interpreter import Environment, query_of
from polylang.shell.runtime.runner import Presenter, run_source
from polylang.shell.runtime.supervision import Options
from polylang.syntax import reading, tree

# An operator after the word makes it a statement about a name such as `load`.
_COMMAND = re.compile(r"\s*%?(\w+)\s*(?:\((.*)\)|(?<=\s)([^-=+*^<>!,;?\s].*?))?\s*")


def _paths_in(statement: tree.Statement, folder: str) -> list[tuple[Span, str]]:
    """Where a statement names a file, and that file."""
    if isinstance(statement, tree.Import):
        name = statement.name
        path = os.path.join(folder, name.text if isinstance(name, tree.Text) else f"{name.text}.pl")
        return [(name.span, path)] * os.path.isfile(path)
    calls = [node for node in tree.nodes_in(statement) if isinstance(node, tree.Call) and node.function.text == "read"]
    files = [file for call in calls for file in call.arguments[:1] if isinstance(file, tree.Text)]
    return [(file.span, os.path.join(folder, file.text)) for file in files]


def _relocated(statement: tree.Statement, folder: str, destination: str) -> str:
    """The statement's text for a script in another folder."""
    text, start = statement.span.text, statement.span.start
    indentation = statement.span.source.text[start - statement.span.column + 1 : start]
    if os.path.abspath(folder) != os.path.abspath(destination):
        for span, path in sorted(_paths_in(statement, folder), key=lambda found: -found[0].start):
            text = (
                f'{text[: span.start - start]}"{os.path.relpath(path, destination or ".")}"{text[span.end - start :]}'
            )
    has_a_suite = any(isinstance(node, tree.Suite) for node in tree.nodes_in(statement))
    return text.replace(f"\n{indentation}", "\n") if has_a_suite and indentation.isspace() else text


def _could_continue(before: tree.Statement, statement: tree.Statement) -> bool:
    """Whether a script would refuse it without brackets, as a possible part of the statement before."""
    if not isinstance(statement, tree.Show) or isinstance(value := statement.value, tree.Query):
        return False
    starts_with_a_sign = statement.span.text[0] in "+-−–‐‑‒—"
    return starts_with_a_sign or bool(query_of(before) and may_be_a_constraint(value))


def _summary(name: str, value: Value) -> str:
    if isinstance(value, Function):
        return textwrap.shorten(value.definition.span.text, 100, placeholder=" ...")
    text = inline_text(value)
    return f"{name} = {text}" if len(text) <= 80 else f"{name}: {kind_of(value)}"


class Workspace:
    def __init__(self, options: Options, present: Presenter) -> None:
        self.options, self.present, self.environment = options, present, Environment()
        self._journal: list[tuple[tree.Statement, str]] = []
        self._saved: dict[str, bytes] = {}
        """What `save` has put in each file."""

    def _run(self, source: Source, path: str | None = None) -> Iterator[str]:
        for report in run_source(source, self.environment, self.options, self.present, path, help_on=help_on):
            if report.took_effect and not isinstance(report.statement, tree.Help):
                self._journal.append((report.statement, os.path.dirname(path or "")))
            if report.text is not None:
                yield report.text

    def _save(self, path: str) -> str:
        path += "" if os.path.splitext(path)[1] else ".pl"
        if os.path.isfile(path) and (saved := self._saved.get(os.path.realpath(path))) != reading.read_bytes(path):
            state = "has been changed since it was saved" if saved else "is there already"
            raise InputError(f"{path} {state}", hint="choose another name, or remove the file first")
        check_apart(path, self.environment.inputs)
        lines = [_relocated(statement, folder, os.path.dirname(path)) for statement, folder in self._journal]
        for i, ((before, _), (statement, _)) in enumerate(pairwise(self._journal), 1):
            if _could_continue(before, statement):
                lines[i] = f"({lines[i]})"
        write_atomically(path, data := ("\n".join([scripts.HEADER, *lines]) + "\n").encode())
        self._saved[os.path.realpath(path)] = data
        return f"saved {len(lines)} statement{'s' * (len(lines) != 1)} in {path}"

    def enter(self, text: str) -> Iterator[str]:
        """What to print for one input. Raises `EOFError` at `quit`."""
        found, names = _COMMAND.fullmatch(text), self.environment.names
        word, argument = (found[1], (found[2] or found[3] or "").strip("\"'")) if found else ("", "")
        if word not in (*COMMANDS, "exit") or (word in names and not (found and found[3])):
            yield from self._run(reading.from_text("<input>", text))
        elif word in ("quit", "exit"):
            raise EOFError
        elif word == "help":
            yield help_on(argument, names)
        elif word == "names":
            yield "\n".join(_summary(name, value) for name, value in names.items()) or "nothing has a name yet"
        elif word == "clear":
            if listed := argument or ", ".join(names):
                yield from self._run(reading.from_text("<input>", f"clear {listed}"))
        elif not argument:
            raise InputError("name a file", hint=f"write {word} work.pl")
        elif word == "save":
            yield self._save(os.path.expanduser(argument))
        else:
            path = os.path.expanduser(argument)
            path += ".pl" if not os.path.exists(path) and os.path.exists(f"{path}.pl") else ""
            self.environment.inputs |= frozenset(map(os.path.realpath, problem_files.files_of(path)))
            if files.is_problem_file(path):
                script = files.read_in_time(path, lambda text: scripts.write(problem_files.read(text)), self.options)
                yield from self._run(reading.from_text(path, script))
            else:
                yield from self._run(problem_files.source_of(path), path)
