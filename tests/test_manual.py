"""The manual's transcripts and links, and that its reference says what `help` says."""

import bisect
import doctest
import itertools
import re
import runpy
import shlex
import shutil
from pathlib import Path

import pytest

import polylang
from polylang.compiler.builtins import FUNCTIONS
from polylang.engine.table import method_summaries
from polylang.shell.repl.topics import entries
from polylang.shell.runtime import presenters
from polylang.shell.runtime.interpreter import Environment
from polylang.shell.runtime.natives import NATIVE
from polylang.shell.runtime.runner import run_source
from polylang.shell.runtime.supervision import Options
from polylang.syntax.reading import from_text

ROOT = Path(__file__).parent.parent
DOCS = ROOT / "docs"
PAGES = [ROOT / "README.md", ROOT / "CHANGELOG.md", *sorted(DOCS.rglob("*.md"))]


@pytest.fixture
def beside_the_tables(tmp_path, monkeypatch):
    """Examples read the tables of the transport problem, and write files of their own."""
    monkeypatch.chdir(shutil.copytree(ROOT / "examples" / "transport", tmp_path / "transport"))


def pages_with(language):
    found = [path for path in PAGES if f"```{language}" in path.read_text()]
    return pytest.mark.parametrize("path", found, ids=lambda path: str(path.relative_to(ROOT)))


def blocks(path, language):
    return re.findall(rf"```{language}\n(.*?)```", path.read_text(), re.DOTALL)


def exchanges(transcript):
    """Each input, with what is shown after it."""
    found = re.findall(r"^>>> (.*\n(?:\.\.\. .*\n)*)((?:(?!>>> ).*\n)*)", transcript, re.MULTILINE)
    return [(typed.replace("\n... ", "\n"), shown) for typed, shown in found]


def outputs(inputs, environment):
    """What each input prints. They run as one script, so that one worker serves them all."""
    source = from_text("<input>", "".join(inputs))
    ends = list(itertools.accumulate(map(len, inputs)))
    printed = [[] for _ in inputs]
    try:
        for report in run_source(source, environment, Options(saves_pictures=True), presenters.for_screen(None)):
            printed[bisect.bisect(ends, report.statement.span.start)] += filter(None, [report.text])
    except polylang.PolylangError as error:
        printed[-1].append(str(error))
    return ["\n".join(texts) for texts in printed]


def replayed(session):
    """What the inputs of one session print. Errors and conflicts name their lines, so such an input runs by itself."""
    environment = Environment()
    runs = itertools.groupby(session, key=lambda pair: pair if re.search(": error: |a conflict", pair[1]) else None)
    return [text for _, run in runs for text in outputs([typed for typed, _ in run], environment)]


def steady(text):
    """Which method wins a race may vary, and with it the point that shows an infimum to be near."""
    return re.sub(r", by .*|(?<=the objective is about ).*\n.*", "", text.strip("\n"))


@pages_with("polylang")
def test_transcripts(path, beside_the_tables):
    """The blocks of a page are one session at the prompt, except that each statement's example is its own."""
    transcripts = blocks(path, "polylang")
    for transcript in transcripts if path.name == "statements.md" else ["".join(transcripts)]:
        session = exchanges(transcript)
        assert session
        assert list(map(steady, replayed(session))) == [steady(shown) for _, shown in session]


@pages_with("pycon")
def test_python_transcripts(path):
    test = doctest.DocTestParser().get_doctest("".join(blocks(path, "pycon")), {}, "", None, 0)
    failed, tried = doctest.DocTestRunner().run(test)
    assert tried and not failed


@pages_with("console")
def test_shell_transcripts(path, cli, beside_the_tables):
    commands = re.findall(r"^\$ polylang (.*)\n((?:(?!\$ ).*\n)*)", "".join(blocks(path, "console")), re.MULTILINE)
    assert commands
    for arguments, shown in commands:
        done = cli(*shlex.split(arguments))
        assert (done.returncode, steady(done.stdout)) == (0, steady(shown))


def anchors(path):
    prose = re.sub(r"```.*?```", "", path.read_text(), flags=re.DOTALL)
    headings = re.findall(r"^#+ (.*)", prose, re.MULTILINE)
    return [re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings]


def test_links_and_named_files_exist():
    missing = []
    for path in PAGES:
        for target, anchor in re.findall(r"\]\((?!https:)([^)#]*)#?([^)]*)\)", path.read_text()):
            page = path.parent / target if target else path
            if not page.exists() or (anchor and anchor not in anchors(page)):
                missing.append((path.name, target, anchor))
        for name in re.findall(r"`(\w+/[\w/]+\.p[ly])`", path.read_text()):
            if not (ROOT / name).exists() and not (ROOT / "polylang" / name).exists():
                missing.append((path.name, name))
    assert missing == []


def test_pages_that_the_code_names_exist():
    sources = [path for folder in ("polylang", "benchmarks", "examples") for path in (ROOT / folder).rglob("*.p[ly]")]
    named = {name for path in sources for name in re.findall(r"docs/[\w/-]+\.md", path.read_text())}
    assert named and [name for name in named if not (ROOT / name).exists()] == []


def test_the_reference_is_current():
    for path, text in runpy.run_path(DOCS / "generate.py")["pages"]().items():
        assert path.read_text() == text, "run docs/generate.py"


def test_every_function_has_a_signature_and_an_example():
    functions = entries("functions")
    assert set(functions) == {*FUNCTIONS, *NATIVE}
    for name, entry in functions.items():
        assert entry.usage[name].startswith(f"{name}(")
        assert re.search(rf"^>>> .*\b{name}\(", entry.text, re.MULTILINE), name


def test_every_method_has_help():
    assert set(entries("methods")) == set(method_summaries())


def test_the_tutorial_and_the_guides_stay_short():
    pages = [DOCS / "tutorial.md", *(DOCS / "guides").glob("*.md")]
    assert sum(len(path.read_text().split()) for path in pages) <= 9000
