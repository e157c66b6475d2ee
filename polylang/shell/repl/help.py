"""What `help` prints."""

from __future__ import annotations

import re
import textwrap
from collections.abc import Mapping

from polylang.compiler.values import Function, Value
from polylang.errors import closest
from polylang.shell.repl.topics import COMMANDS, OVERVIEW, Entry, chapters, entries, library_functions
from polylang.shell.runtime.interpreter import library_modules, library_text

# The words of the language that Tab completes. A topic has other words too, by which only `help` knows it.
_KEYWORDS = """minimize maximize solve find prove minima maxima within using explain plot var param import assert in
implies forall exists while break continue if then elif else def return"""


def _plain(markdown: str) -> str:
    """Markdown for a terminal: examples are indented, a table's cells are lines, and a link is its text."""
    text = re.sub(r"```polylang\n(.*?)```", lambda found: textwrap.indent(found[1], "  "), markdown, flags=re.DOTALL)
    text = re.sub(r"^\|.*\n\| --- .*\n", "", text, flags=re.MULTILINE)
    text = re.sub(r"^\| (.*?) \| (.*) \|$", r"  \1\n      \2", text, flags=re.MULTILINE)
    return re.sub(r"\[([^][]+)\]\(\w[\w-]*\.md[\w#-]*\)", r"\1", text).rstrip()


def _usage_line(topic: Entry) -> str:
    """A topic's first paragraph, as one line."""
    return " ".join(topic.text.partition("\n\n")[0].replace("`", "").split())


def _definitions(names: Mapping[str, Value]) -> dict[str, str]:
    """The text of each function that the user has defined."""
    functions = {name: value for name, value in names.items() if isinstance(value, Function)}
    return {name: " ".join(function.definition.span.text.split()) for name, function in functions.items()}


def signatures(names: Mapping[str, Value]) -> dict[str, str]:
    """A line on each word that can be completed."""
    topics = entries("topics")
    found = {word: _usage_line(topics[word]) for word in _KEYWORDS.split()}
    found |= {name: entry.usage[name] for name, entry in entries("functions").items()}
    return found | COMMANDS | {"subject to": "constraints follow"} | dict.fromkeys(names, "") | _definitions(names)


def _described(word: str, entry: Entry) -> str:
    return "\n\n".join(filter(None, [entry.usage.get(word), _plain(entry.text)]))


def _texts() -> dict[str, str]:
    """All that is said of each word, which may be a function and a method at once."""
    texts = library_functions() | COMMANDS
    for page in ("functions", "topics", "methods"):
        for word, entry in entries(page).items():
            texts[word] = "\n\n".join(filter(None, [texts.get(word), _described(word, entry)]))
    return texts


def _contents(page: str) -> str:
    """A line for each chapter, with the words to ask about."""
    lines = []
    for chapter in chapters(page):
        words = [word for entry in chapter.entries for word in entry.usage or entry.words[:1]]
        lines.append(textwrap.fill(f"{chapter.title}: {', '.join(words)}", 116, subsequent_indent="  "))
    return "\n".join(lines)


def _overview() -> str:
    commands = "\n".join(f"  {line}" for line in COMMANDS.values())
    more = f"Modules: {', '.join(library_modules())}\n`help functions` and `help methods` list those."
    keys = "Tab completes, Ctrl-R searches the history, Alt-Enter adds a line, and Ctrl-C stops a computation."
    return "\n\n".join([OVERVIEW, commands, f"{_contents('topics')}\n{more}", keys])


def help_on(topic: str, names: Mapping[str, Value]) -> str:
    known = {module: library_text(module) for module in library_modules()} | _texts()
    known |= {page: _contents(page) for page in ("functions", "methods")} | _definitions(names)
    topic = topic if topic in known else topic.lower().replace("imise", "imize").removeprefix(".")
    if not topic:
        return _overview()
    if topic in known:
        return known[topic]
    near = closest(topic, list(known))
    return f"there is no help on `{topic}`" + (f"; did you mean {near}?" if near else "; `help` lists the topics")
