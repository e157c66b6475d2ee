"""The transcripts and the links in the manual."""

import doctest
import re
from pathlib import Path

import pytest

import polylang
from polylang.shell.runtime import presenters
from polylang.shell.runtime.interpreter import Environment
from polylang.shell.runtime.runner import Options, run_source
from polylang.syntax.reading import from_text

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def pages_with(language):
    return pytest.mark.parametrize(
        "path", [p for p in PAGES if f"```{language}" in p.read_text()], ids=lambda p: p.name
    )


def blocks(path, language):
    return "".join(re.findall(rf"```{language}\n(.*?)```", path.read_text(), re.DOTALL))


def steady(text):
    """Which method wins a race may vary, and with it the point that shows an infimum to be near."""
    return re.sub(r", by .*|(?<=the objective is about ).*\n.*", "", text.strip("\n"))


@pages_with("polylang")
def test_transcripts(path):
    """The blocks of a page are one session at the prompt."""
    environment = Environment()
    entries = re.findall(r"^>>> (.*\n(?:\.\.\. .*\n)*)((?:(?!>>> ).*\n)*)", blocks(path, "polylang"), re.MULTILINE)
    assert entries
    for typed, shown in entries:
        source = from_text("<input>", typed.replace("\n... ", "\n"))
        try:
            reports = run_source(source, environment, Options(), presenters.for_screen(None))
            printed = "\n".join(report.text for report in reports if report.text)
        except polylang.PolylangError as error:
            printed = str(error)
        assert steady(printed) == steady(shown)


@pages_with("pycon")
def test_python_transcripts(path):
    failed, tried = doctest.DocTestRunner().run(
        doctest.DocTestParser().get_doctest(blocks(path, "pycon"), {}, "", None, 0)
    )
    assert tried and not failed


def test_links_and_named_modules_exist():
    for path in PAGES:
        for target in re.findall(r"\]\(([^)#]+)", path.read_text()):
            assert (path.parent / target).exists(), (path.name, target)
        for target, anchor in re.findall(r"\]\(([^)#]*)#([^)]+)", path.read_text()):
            headings = re.findall(r"^#+ (.*)", (path.parent / (target or path.name)).read_text(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", text.lower()).replace(" ", "-") for text in headings], (
                path.name,
                anchor,
            )
        for name in re.findall(r"`(\w+/[\w/]+\.p[ly])`", path.read_text()):
            assert (ROOT / name).exists() or (ROOT / "polylang" / name).exists(), (path.name, name)
