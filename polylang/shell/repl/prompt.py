"""The loop that reads, runs and prints. An error or Ctrl-C leaves it alive, with its names."""

from __future__ import annotations

import os
import re
import sys
from collections.abc import Iterator

from prompt_toolkit import PromptSession
from prompt_toolkit.application import get_app
from prompt_toolkit.completion import CompleteEvent, Completer, Completion, PathCompleter
from prompt_toolkit.document import Document
from prompt_toolkit.filters import Condition, is_searching
from prompt_toolkit.history import FileHistory, History, InMemoryHistory
from prompt_toolkit.key_binding import KeyBindings, KeyPressEvent
from prompt_toolkit.lexers import PygmentsLexer
from prompt_toolkit.output import ColorDepth
from prompt_toolkit.styles import Style

from polylang.compiler.attributes import attribute_names
from polylang.errors import InputError, PolylangError
from polylang.resources import VERSION
from polylang.result import Result
from polylang.shell.repl.help import signatures
from polylang.shell.repl.workspace import Workspace
from polylang.shell.runtime.interpreter import library_modules, query_of
from polylang.shell.runtime.runner import Presenter
from polylang.shell.runtime.supervision import Options
from polylang.syntax import tree
from polylang.syntax.highlighting import PolylangLexer
from polylang.syntax.layout import Incomplete
from polylang.syntax.parser import parse
from polylang.syntax.reading import from_text

# The terminal's own colours suit its background, be it light or dark.
_COLOURS = {"keyword": "bold ansiblue", "operator.word": "ansiblue", "literal.number": "ansigreen"}
_COLOURS |= {"name.function": "ansicyan", "literal.string": "ansiyellow", "comment": "ansibrightblack"}


_STEP = "    "


class _Words(Completer):
    def __init__(self, workspace: Workspace) -> None:
        self.workspace = workspace

    def get_completions(self, document: Document, complete_event: CompleteEvent) -> Iterator[Completion]:
        before = document.text_before_cursor
        if command := re.match(r"(load|save)\s+", before):
            yield from PathCompleter(expanduser=True).get_completions(Document(before[command.end() :]), complete_event)
            return
        typed, words = re.split(r"\W", before)[-1].lstrip("0123456789"), signatures(self.workspace.environment.names)
        if re.search(r"\bimport\s+\w*$", before):
            words = dict.fromkeys(library_modules(), "")
        elif dotted := re.search(r"(?<![\w.])([^\W\d]\w*)\.\w*$", before):
            environment = self.workspace.environment
            owner = environment.last if dotted[1] == "_" else environment.names.get(dotted[1])
            words = dict.fromkeys(attribute_names(owner) if isinstance(owner, Result) else (), "")
        for word in sorted(word for word in words if word.startswith(typed)):
            yield Completion(word, -len(typed), display_meta=words[word])

    def signature(self, before: str) -> str:
        """That of the innermost call that is still open."""
        while (shorter := re.sub(r"\([^()]*\)", " ", before)) != before:
            before = shorter
        called = re.findall(r"([^\W\d]\w*)\(", before)
        return signatures(self.workspace.environment.names).get(called[-1], "") if called else ""


def _history() -> History:
    folder = os.path.join(os.environ.get("XDG_STATE_HOME") or os.path.expanduser("~/.local/state"), "polylang")
    try:
        os.makedirs(folder, exist_ok=True)
        with open(path := os.path.join(folder, "history"), "a"):
            return FileHistory(path)
    except OSError:
        return InMemoryHistory()


def _is_incomplete(text: str) -> bool:
    """A block goes on until an empty line. So does a list under `subject to`, unless commas join its constraints."""
    try:
        statements = parse(from_text("<input>", text))
    except InputError as error:
        return isinstance(error, Incomplete)
    if any(isinstance(node, tree.Suite) for node in tree.nodes_in(tuple(statements[-1:]))):
        return True
    if not statements or not (query := query_of(statements[-1])) or not query.constraints:
        return False
    if query.method or query.within:
        return False
    span = query.constraints[-1].span
    starts_a_line = re.fullmatch(r"\s*(\w+\s*:\s*)?", text[: span.start].rpartition("\n")[2])  # or its label does
    return bool(starts_a_line) and not re.search(r",\s*\n", span.text)


def _next_indentation(text: str) -> str:
    """In a block: that of the last line, deeper after a colon, and less deep after a statement that leaves it."""
    line = text.rpartition("\n")[2]
    code = line.partition("#")[0].strip()
    indentation = line[: len(line) - len(line.lstrip())]
    if not re.match(r"\s*(for|while|if|def)\b", text):
        return "  "
    if code.endswith((":", "subject to")):
        return indentation + _STEP
    is_last = re.fullmatch(r"return\b.*[\w)\]]|return|break|continue|pass", code) and indentation != _STEP
    return indentation.removesuffix(_STEP) if is_last else indentation


def _key_bindings() -> KeyBindings:
    keys = KeyBindings()

    @keys.add("enter", filter=~is_searching)
    def _(event: KeyPressEvent) -> None:
        """Run the text once it is whole. An empty line runs it anyway, to show what is missing."""
        buffer = event.current_buffer
        if _is_incomplete(buffer.text) and buffer.document.current_line.strip():
            buffer.insert_text("\n" + _next_indentation(buffer.document.text_before_cursor))
        else:
            buffer.validate_and_handle()

    @keys.add("escape", "enter")
    def _(event: KeyPressEvent) -> None:
        event.current_buffer.insert_text("\n" + _next_indentation(event.current_buffer.document.text_before_cursor))

    @Condition
    def is_indenting() -> bool:
        document = get_app().current_buffer.document
        return document.cursor_position_row > 0 and not document.current_line_before_cursor.strip()

    @keys.add("tab", filter=is_indenting)
    def _(event: KeyPressEvent) -> None:
        event.current_buffer.insert_text(_STEP)

    @keys.add("backspace", filter=is_indenting)
    def _(event: KeyPressEvent) -> None:
        """Back to the block outside."""
        column = event.current_buffer.document.cursor_position_col
        event.current_buffer.delete_before_cursor((column - 1) % len(_STEP) + 1 if column else 1)

    return keys


def interact(options: Options, present: Presenter) -> None:
    workspace, is_plain = Workspace(options, present), bool(os.environ.get("NO_COLOR"))
    words = _Words(workspace)
    session: PromptSession[str] = PromptSession(
        history=_history(),
        key_bindings=_key_bindings(),
        multiline=True,
        prompt_continuation="... ",
        lexer=None if is_plain else PygmentsLexer(PolylangLexer),
        style=Style.from_dict({f"pygments.{kind}": colour for kind, colour in _COLOURS.items()}),
        include_default_pygments_style=False,
        color_depth=ColorDepth.MONOCHROME if is_plain else None,
        completer=words,
        complete_while_typing=False,
        enable_history_search=True,
    )
    session.rprompt = lambda: words.signature(session.default_buffer.document.text_before_cursor).partition(": ")[0][
        :50
    ]
    print(f"polylang {VERSION}. Try `minimize x^4 - x`, or `help`.")
    while True:
        try:
            text = None
            for output in workspace.enter(text := session.prompt(">>> ")):
                print(output, flush=True)
        except PolylangError as error:
            print(error, file=sys.stderr)
        except KeyboardInterrupt:
            if text is not None:
                print("interrupted", file=sys.stderr)
        except EOFError:
            return
