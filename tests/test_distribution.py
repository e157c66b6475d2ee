"""The wheel and the examples."""

import os
import re
import shutil
import subprocess
import sys
import venv
from importlib import metadata
from pathlib import Path
from zipfile import ZipFile

import pytest
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

ROOT = Path(__file__).parent.parent
# Parrilo and Sturmfels, section 2.
POLYNOMIAL = "65536t^6 + 393216t^5 + 1056768t^4 + 1011712t^3 - 421376t^2 - 437152t + 166419"


def built(folder, source=ROOT, **variables):
    command = [sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", folder]
    subprocess.run(command, cwd=source, env={**os.environ, **variables}, check=True)
    [wheel] = folder.glob("*.whl")
    return wheel


def needed(distribution, found):
    """All that pip would install with it, by name, as this environment has them."""
    for requirement in map(Requirement, distribution.requires or ()):
        name = canonicalize_name(requirement.name)
        if name not in found and (requirement.marker is None or requirement.marker.evaluate({"extra": ""})):
            found[name] = metadata.distribution(name)
            needed(found[name], found)
    return found


def test_the_wheel_in_a_new_environment(tmp_path):
    """It gets only the libraries that the wheel asks for. They are linked, since to fetch them takes minutes."""
    home = tmp_path / "environment"
    venv.create(home, symlinks=True)
    install = ["install", "-q", "--no-deps", "--no-index", "--no-compile", built(tmp_path)]
    subprocess.run([sys.executable, "-m", "pip", "--python", home / "bin" / "python", *install], check=True)
    [site] = home.glob("lib/*/site-packages")
    [own] = metadata.distributions(path=[str(site)])
    libraries = needed(own, {})
    for library in libraries.values():
        for top in {file.parts[0] for file in library.files} - {"..", "__pycache__"}:
            if not (site / top).exists():
                (site / top).symlink_to(library.locate_file(top))
    size = sum(file.size or 0 for each in (own, *libraries.values()) for file in each.files)
    assert size < 820e6 and not any("sage" in name for name in libraries)  # pip and its bytecode add some 180 MB
    assert {"GPL-2.0.txt", "METADATA"} <= {path.name for path in (site / "polylang_msolve").rglob("*")}

    def run(program, text):
        options = {"cwd": tmp_path, "env": {"PATH": str(home / "bin"), "HOME": str(tmp_path)}, "text": True}
        return subprocess.check_output([home / "bin" / program, "-c", text], **options)

    where = "from polylang.algebra.systems import msolve; print(msolve.__file__, msolve.executable())"
    assert all(path.startswith(str(site)) for path in run("python", where).split())
    output = run("polylang", "import classics; minimize x^4 + y^4 + z^4 - 4x*y*z + x + y + z; minimize x*exp(x)")
    assert POLYNOMIAL in output and "3 minimizers" in output and "-1/e" in output and "msolve" not in output


def test_the_wheel_is_built_where_msolve_cannot_be_had(tmp_path):
    shutil.copytree(ROOT, tmp_path / "source", ignore=shutil.ignore_patterns(".*", "build", "tests", "__pycache__"))
    wheel = built(tmp_path, tmp_path / "source", PIP_NO_INDEX="1", PIP_FIND_LINKS="", PIP_CONFIG_FILE=os.devnull)
    assert wheel.name.endswith("py3-none-any.whl") and "polylang/shell/cli/commands.py" in ZipFile(wheel).namelist()


def example(path):
    is_slow = path.stem in ("circle_packing", "greuet_safey_el_din", "maaz_strzebonski", "safey_el_din_scholten_trelat")
    return pytest.param(path, id=path.stem, marks=[pytest.mark.slow] * is_slow)


@pytest.mark.parametrize("path", list(map(example, sorted((ROOT / "examples").glob("*.pl")))))
def test_examples(cli, path, tmp_path):
    """Each checks its own answers with `assert`."""
    done = cli(path, cwd=tmp_path)
    assert (done.returncode, done.stderr) == (0, "")
    assert "assert" in path.read_text() or POLYNOMIAL in done.stdout


@pytest.mark.slow
def test_the_black_box_example():
    """The counts are those that `minima` proves for the same functions as formulas."""
    done = subprocess.run([sys.executable, ROOT / "examples" / "black_boxes.py"], capture_output=True, text=True)
    assert re.findall(r": (\d+) minima", done.stdout)[:5] == ["6", "9", "36", "42", "693"] and not done.stderr
