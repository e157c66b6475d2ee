"""Makes four pages of the reference from the texts of `help`. Run it after a change to those."""

import re
from pathlib import Path

from polylang.shell.repl.topics import COMMANDS, Entry, chapters
from polylang.shell.runtime.interpreter import library_modules, library_text

FOLDER = Path(__file__).parent / "reference"
NOTICE = "<!-- docs/generate.py makes this page from {}. Edit that, not this. -->"

TOPICS = """# Statements

At the prompt, `help WORD` prints the same text. Each example is a session of its own."""

FUNCTIONS = """# Functions

At the prompt, `help NAME` or `NAME?` prints the same text. No function's name is reserved: a script's own value or
function goes first. Every value is exact, and one that can't be proved is an error that says why."""

METHODS = """# Methods

polylang chooses a method for each query, and `using` overrides its choice. This page has each method's options.
There is more on [what can be solved](reach.md), and on [how the methods work](../maintainers/methods.md)."""

LIBRARY = """# The library

`import MODULE` brings a module's names, and `help MODULE` prints it as it stands here. In `control`, the names from
`decay_rate` on give way: a script that has one before its `import` keeps its own."""


def usage_list(usage: str) -> str:
    """A docstring such as `f(x), f(x, y): the value.`, with each call set as code."""
    call = r"(?<![\w(])(?:QUERY using \w+|\w+\((?:[^()]|\([^()]*\))*\))"
    text = re.sub(call, lambda found: f"`{found[0]}`", " ".join(usage.split()))
    return re.sub(r"`[^`]*`|[*\[\]]", lambda found: found[0] if len(found[0]) > 1 else "\\" + found[0], text)


def section(entry: Entry) -> list[str]:
    usages = [usage_list(usage) for usage in entry.usage.values()]
    listed = "\n".join(f"- {usage}" for usage in usages) if len(usages) > 1 else "".join(usages)
    return [f"### {', '.join(entry.usage or entry.words[:1])}", listed, entry.text]


def page(name: str, opening: str) -> list[str]:
    links = [f"[{chapter.title}](#{chapter.title.lower().replace(' ', '-')})" for chapter in chapters(name)]
    parts = [NOTICE.format(f"polylang/shell/repl/texts/{name}.md"), opening, " · ".join(links)]
    for chapter in chapters(name):
        parts += [f"## {chapter.title}", chapter.introduction]
        parts += [part for entry in chapter.entries for part in section(entry)]
    return parts


def commands() -> list[str]:
    lines = [re.sub(r"(^|(?<=\. ))([^.:]+):", r"`\2`:", line) for line in COMMANDS.values()]
    return ["## Commands of the prompt", "\n".join(f"- {line}." for line in lines)]


def library() -> list[str]:
    modules = [f"## {module}\n\n```text\n{library_text(module)}\n```" for module in library_modules()]
    return [NOTICE.format("stdlib/"), LIBRARY, *modules]


def pages() -> dict[Path, str]:
    parts = {
        "statements": page("topics", TOPICS) + commands(),
        "functions": page("functions", FUNCTIONS),
        "methods": page("methods", METHODS),
        "library": library(),
    }
    return {FOLDER / f"{name}.md": "\n\n".join(filter(None, texts)) + "\n" for name, texts in parts.items()}


if __name__ == "__main__":
    for path, text in pages().items():
        path.write_text(text, encoding="utf-8")
