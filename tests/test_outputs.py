"""No file that polylang writes costs the user another, or a mode, or the time of a solve."""

import json
import os
import shutil
import stat
import subprocess
import sys
from pathlib import Path

import pytest

import polylang
from polylang.shell.cli import main
from polylang.shell.repl.workspace import Workspace
from polylang.shell.runtime import presenters
from polylang.shell.runtime.supervision import Options

NL = Path(__file__).parent / "formats" / "samples" / "defined.nl"
INPUTS = {
    "m.pl": 'import part\nname = "t.csv"\nT = read(name)\nminimize x^2 - k*T[1, 1]*x\n',
    "part.pl": "k = 2\n",
    "t.csv": "1,2\n3,4\n",
    "stub.nl": NL.read_text(),
    "stub.col": "width\nheight\nn\n",
}


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    """Whatever a test does there, the inputs stay and no draft is left."""
    monkeypatch.chdir(tmp_path)
    for name, text in INPUTS.items():
        Path(name).write_text(text)
    yield
    assert {name: Path(name).read_text() for name in INPUTS} == INPUTS and not list(tmp_path.glob("*.tmp"))


@pytest.fixture
def refusal(capsys):
    def run(*arguments):
        status, (printed, complaint) = main(list(arguments)), capsys.readouterr()
        assert (status, printed) == (2, "")
        return complaint

    return run


@pytest.fixture
def enter():
    workspace = Workspace(Options(), presenters.for_screen(None))
    return lambda text: "\n".join(workspace.enter(text))


@pytest.mark.parametrize("name", ["m.pl", "./m.pl", "part.pl", "t.csv"])
def test_a_certificate_replaces_no_input(refusal, name):
    assert "this run reads" in refusal("--certificate", name, "m.pl")


@pytest.mark.parametrize("link", [os.symlink, os.link, shutil.copy])
@pytest.mark.parametrize(
    ("name", "output", "arguments"),
    [
        ("t.csv", "c.json", ["--certificate", "c.json", "m.pl"]),
        ("stub.col", "c.json", ["--certificate", "c.json", "stub.nl"]),
        ("m.pl", "m.pip", ["convert", "m.pl", "m.pip"]),
        ("part.pl", "other.pl", ["convert", "m.pl", "other.pl"]),
        ("stub.nl", "stub.sol", ["stub", "-AMPL", "objno=0"]),
    ],
)
def test_a_link_is_the_input_and_a_copy_is_not(refusal, link, name, output, arguments):
    link(name, output)
    if link is shutil.copy:
        assert main(arguments) != 2
    else:
        assert "this run reads" in refusal(*arguments)


def test_a_picture_replaces_no_input(refusal, enter):
    os.symlink("t.csv", "t.svg")
    for script in ('T = read("t.csv"); plot x to "t.svg"', 'plot x to "t.svg"; name = "t.csv"; read(name)'):
        assert "this run reads" in refusal("-c", script)
    for run in (enter, polylang.Session().run):
        run('import part; T = read("t.csv")')
        with pytest.raises(polylang.InputError, match="this run reads"):
            run('plot x to "t.svg"')


def test_the_standard_streams_lose_nothing():
    command = [sys.executable, "-m", "polylang", "--certificate"]
    Path("log").write_text("earlier\n")
    with open("m.pl") as script, open("log", "a") as log:
        assert subprocess.run([*command, "m.pl"], stdin=script, capture_output=True).returncode == 2
        subprocess.run([*command, "/dev/stdout", "m.pl"], stdout=log, check=True)
    answer, certificate = Path("log").read_text().split("{", 1)
    assert answer.startswith("earlier") and "minimum is -1" in answer and json.loads("{" + certificate)["version"]


WRITERS = {
    "c.json": ["--certificate", "c.json", "m.pl"],
    "m.pip": ["convert", "m.pl", "m.pip"],
    "stub.sol": ["stub", "-AMPL", "objno=0"],
    "a.svg": ["-c", 'minimize x^2; plot x to "a.svg"'],
}


@pytest.mark.parametrize(("name", "arguments"), WRITERS.items())
def test_a_read_only_file_stays(refusal, name, arguments):
    Path(name).write_text("old")
    os.chmod(name, 0o444)
    assert "read-only" in refusal(*arguments) and Path(name).read_text() == "old"


@pytest.mark.parametrize(("name", "mode"), [("c.json", 0o600), ("m.pip", 0o775)])
def test_a_replaced_file_keeps_its_mode_and_its_link(name, mode):
    Path("real").write_text("old")
    os.chmod("real", mode)
    os.symlink("real", name)
    assert main(WRITERS[name]) == 0 and os.path.islink(name)
    assert Path("real").read_text() != "old" and stat.S_IMODE(os.stat("real").st_mode) == mode


@pytest.mark.parametrize("path", ["none/c.json", "m.pl/c.json", ".", "new/", "", "c" * 300])
def test_a_path_that_cannot_be_written_is_found_before_the_solving(refusal, path):
    assert "can't write" in refusal("--certificate", path, "m.pl")


def test_a_name_may_be_as_long_as_the_system_allows():
    assert main(["convert", "m.pl", name := "m" * 250 + ".pip"]) == 0 and "Minimize" in Path(name).read_text()


def test_saving_replaces_only_what_it_saved(enter):
    enter("a = 1"), enter("save work"), enter("b = 2"), enter("save work")
    assert Path("work.pl").read_text().endswith("a = 1\nb = 2\n")
    enter("import work")
    with pytest.raises(polylang.InputError, match="this run reads"):
        enter("save work")
    enter("save more")
    Path("more.pl").write_text("# my own notes")
    with pytest.raises(polylang.InputError, match="has been changed"):
        enter("save more")


@pytest.mark.parametrize("script", ["minimize x^2\nmaximize -x^4", "r = minimize x^2\ns = maximize -x^4"])
def test_converting_drops_no_query(refusal, script):
    Path("two.pl").write_text(script)
    assert "two.pl:1:1" in refusal("convert", "two.pl", "two.pip")


@pytest.mark.parametrize("script", ["minimize y^2\nimport part", 'read("part.pl")\nminimize y^2'])
def test_converting_replaces_no_file_that_the_rest_of_the_script_reads(refusal, script):
    before = Path("part.pl").read_text()
    Path("late.pl").write_text(script)
    assert "part.pl" in refusal("convert", "late.pl", "part.pl") and Path("part.pl").read_text() == before
