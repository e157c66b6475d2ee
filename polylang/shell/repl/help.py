"""What `help` prints."""

from __future__ import annotations

import inspect
import re
from collections.abc import Mapping

from polylang.compiler.builtins import FUNCTIONS
from polylang.compiler.values import Function, Value
from polylang.errors import closest
from polylang.shell.repl.topics import COMMANDS, METHODS, OVERVIEW, TOPICS, WORDS
from polylang.shell.runtime.interpreter import library_modules, library_text
from polylang.shell.runtime.natives import NATIVE


def signatures(names: Mapping[str, Value]) -> dict[str, str]:
    """A line on each word that can be completed."""
    found = {name: inspect.getdoc(function) or "" for name, function in FUNCTIONS.items()}
    found |= {name: inspect.getdoc(native.run) or "" for name, native in NATIVE.items()}
    found |= {word: text for word, (text, _) in TOPICS.items()} | COMMANDS | {"subject to": "constraints follow"}
    found |= dict.fromkeys(("elif", "then", "return", "break", "continue"), "")
    for name, value in names.items():
        found[name] = " ".join(value.definition.span.text.split()) if isinstance(value, Function) else ""
    return found


def _library() -> dict[str, str]:
    """Each function of each module, with the comment above it."""
    found = {}
    for module in library_modules():
        for comment, definition, name in re.findall(r"^((?:#.*\n)*)((\w+)\(.*(?:\n +.*)*)", library_text(module), re.M):
            found[name] = f"import {module}\n{comment}{definition}"
    return found


def _texts(names: Mapping[str, Value]) -> dict[str, str]:
    """A word may be a function and a method at once."""
    texts = _library() | {name: text for name, text in signatures(names).items() if text}
    for word, text in METHODS.items():
        texts[word] = "\n".join(filter(None, [texts.get(word), f"QUERY using {word}: {text}"]))
    return texts


def help_on(topic: str, names: Mapping[str, Value]) -> str:
    known, explained = _texts(names), {word: title for title, words in WORDS.items() for word in words.split()}
    topic = topic if topic in known else topic.lower().replace("imise", "imize").removeprefix(".")
    topic = topic if topic in known else explained.get(topic, topic)
    if not topic:
        words = f"Topics: {', '.join(TOPICS)}, functions.\nModules: {', '.join(library_modules())}."
        keys = "Tab completes, Ctrl-R searches the history, Alt-Enter adds a line, and Ctrl-C stops a computation."
        return "\n".join([OVERVIEW, "", *(f"  {line}" for line in COMMANDS.values()), "", words, keys])
    if topic in TOPICS:
        text, examples = TOPICS[topic]
        return "\n".join([text, *(f"  >>> {typed}\n      ... {shown} ..." for typed, shown in examples.items())])
    if topic == "functions":
        return "\n".join(known[name] for name in [*FUNCTIONS, *NATIVE] if name in known)
    if topic in known or topic in library_modules():
        return known.get(topic) or library_text(topic)
    near = closest(topic, [*known, *explained, *library_modules()])
    return f"there is no help on `{topic}`" + (f"; did you mean {near}?" if near else "; `help` lists the topics")
