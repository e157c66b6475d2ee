"""The wheel and the examples."""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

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
def test_examples(cli, path, tmp_path):
    """Each checks its own answers with `assert`."""
    done = cli(path, cwd=tmp_path)
    assert (done.returncode, done.stderr) == (0, "")
    assert "assert" in path.read_text() or POLYNOMIAL in done.stdout


def test_the_black_box_example():
    """The counts are those that `minima` proves for the same functions as formulas."""
    done = subprocess.run([sys.executable, ROOT / "examples" / "black_boxes.py"], capture_output=True, text=True)
    assert re.findall(r": (\d+) minima", done.stdout)[:5] == ["6", "9", "36", "42", "693"] and not done.stderr
