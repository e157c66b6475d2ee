"""The wheel, the examples, and the transcripts in the manual."""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

import polylang
from polylang.runtime import presenters
from polylang.runtime.interpreter import Environment
from polylang.runtime.runner import Options, run_source
from polylang.syntax.reading import from_text

ROOT = Path(__file__).parent.parent
# Parrilo and Sturmfels, section 2.
POLYNOMIAL = "65536t^6 + 393216t^5 + 1056768t^4 + 1011712t^3 - 421376t^2 - 437152t + 166419"


def test_the_wheel_works_outside_the_checkout(tmp_path):
    subprocess.run([sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", tmp_path], cwd=ROOT, check=True)
    [wheel], site = tmp_path.glob("*.whl"), tmp_path / "site"
    subprocess.run(
        [sys.executable, "-m", "pip", "install", "-q", "--no-deps", "--no-index", "--target", site, wheel], check=True
    )

    def run(*command):
        environment = {**os.environ, "PYTHONPATH": str(site)}
        return subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, text=True, check=True).stdout

    where = "from polylang.resources import data_folder as f; print(f('grammar'), f('stdlib'))"
    assert run(sys.executable, "-c", where).split() == [str(site / "polylang" / name) for name in ("grammar", "stdlib")]
    output = run(site / "bin" / "polylang", "-c", "import classics; minimize x^4 + y^4 + z^4 - 4x*y*z + x + y + z")
    assert "-2.11291388" in output and POLYNOMIAL in output and "3 minimizers" in output


@pytest.mark.parametrize("path", sorted((ROOT / "examples").glob("*.pl")), ids=lambda path: path.stem)
def test_examples(cli, path):
    """Each checks its own answers with `assert`."""
    done = cli(path)
    assert (done.returncode, done.stderr) == (0, "")
    assert "assert" in path.read_text() or POLYNOMIAL in done.stdout


@pytest.mark.parametrize(
    "path", [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))], ids=lambda path: path.name
)
def test_transcripts(path):
    """The `polylang` blocks of a page are one session at the prompt. Which method wins a race may vary."""
    environment = Environment()
    for block in re.findall(r"```polylang\n(.*?)```", path.read_text(), re.DOTALL):
        for typed, shown in re.findall(r"^>>> (.*\n(?:\.\.\. .*\n)*)((?:(?!>>> ).*\n)*)", block, re.MULTILINE):
            source = from_text("<input>", typed.replace("\n... ", "\n"))
            try:
                reports = run_source(source, environment, Options(120), presenters.for_screen(None))
                printed = "\n".join(report.text for report in reports if report.text)
            except polylang.PolylangError as error:
                printed = str(error)
            assert re.sub(", by .*", "", printed) == re.sub(", by .*", "", shown.strip("\n"))
