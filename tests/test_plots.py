"""Pictures, judged by their pixels and by the geometry behind them."""

import io
import json
from xml.etree import ElementTree

import numpy as np
import pytest
from matplotlib.image import imread

import polylang
from polylang.render.plots.meshes import zero_surface
from polylang.render.plots.window import grid_on

RED, BLUE = (0xD7, 0x26, 0x3D), (0x8F, 0xBB, 0xE8)


def pixels(script, colour):
    """The rows and columns that have the colour, above the legend."""
    image = imread(io.BytesIO(polylang.run(script).picture.data))[:-45, :, :3] * 255
    return np.nonzero(np.abs(image - colour).max(axis=2) < 2)


@pytest.mark.parametrize(
    ("script", "count"),
    [
        ("minimize x^4 - 2x^2", 2),
        ("minima cos(x) st x in [0, 20]", 3),
        ("minimize x + y st x^2 + y^2 <= 1", 1),
        ("solve x^2 + y^2 == 25, x*y == 12", 4),
        ("maximize x st [[1 + x, y], [y, 1 - x]] >> 0", 1),
        ("minimize x + 2y + 3z st [[1, x, y], [x, 1, z], [y, z, 1]] >> 0", 1),
        ("maximize 3a + 2b st a in 0..6, b in 0..6, 2a + 3b <= 14", 1),
        ("prove x^3 >= x st x > 0", 1),
        ("minimize x + y st x^2 + y^2 < 0", 0),
        ("minimize 1/x st x > 1", None),
        ("minimize x^2 + y^2 + z^2 - x*y", None),
        ("tan(x)", 0),
        ("maximize sin(x) + cos(x)", 3),
        ("minimize cosh(x) + asin(x/2)", 1),
    ],
)
@pytest.mark.slow
def test_each_point_of_the_answer_is_marked(script, count):
    _, columns = pixels(f"plot {script}", RED)
    assert count is None or len(set(np.cumsum(np.diff(np.sort(columns), prepend=-9) > 3))) == count


def test_several_curves():
    script = "f(x) = sin(x); plot f(x), f'(x) + 3, sec(x/4) + 4 st x in [0, pi]"
    heights = [pixels(script, colour)[0].mean() for colour in ((31, 119, 180), (255, 127, 14), (44, 160, 44))]
    assert heights == sorted(heights, reverse=True)
    with pytest.raises(polylang.InputError, match="share one variable"):
        polylang.run("plot sin(x), cos(y)")


def test_a_spectrahedron_has_its_shape():
    rows, columns = pixels("plot [[1 + x, y], [y, 1 - x]] >> 0", BLUE)  # the unit disc
    assert np.ptp(rows) == pytest.approx(np.ptp(columns), rel=0.02)
    assert len(rows) / np.ptp(rows) ** 2 == pytest.approx(np.pi / 4, rel=0.02)


def test_the_mesh_of_a_sphere():
    grid = grid_on(np.array([[-1.5, 1.5]] * 3), 40)
    faces = zero_surface(grid, 1 - (grid**2).sum(axis=0))
    areas = np.linalg.norm(np.cross(faces[:, 2] - faces[:, 0], faces[:, 3] - faces[:, 1]), axis=1) / 2
    assert areas.sum() == pytest.approx(4 * np.pi, rel=0.01)


def test_files(cli, tmp_path):
    (tmp_path / "plot-1.png").write_text("mine")
    done = cli("--json", "-c", 'r = plot minimize x^2 + 3; assert r.value == 3; plot x < y to "a.svg"', cwd=tmp_path)
    assert [json.loads(line)["picture"] for line in done.stdout.splitlines()] == ["plot-2.png", "a.svg"]
    assert (tmp_path / "plot-1.png").read_text() == "mine"
    assert (tmp_path / "plot-2.png").read_bytes().startswith(b"\x89PNG")
    assert ElementTree.parse(tmp_path / "a.svg").getroot().tag.endswith("svg")


@pytest.mark.parametrize(
    ("script", "message"),
    [
        ("plot minimize a + b + c + d", "1, 2 or 3 variables"),
        ('plot x to "a.pl"', ".png, .svg or .pdf"),
        ('plot x to "/no/such/folder/a.png"', "can't write"),
        ('minimize x to "a.png"', "only a plot"),
        ("plot 10^400*x", "too large"),
    ],
)
def test_refusals(script, message):
    with pytest.raises(polylang.InputError, match=message):
        polylang.run(script)


def test_several_sets_and_a_field():
    """Each set's edge has its own colour, and the smaller disc lies inside the larger."""
    script = "plot sets(x^2 + y^2 <= 1, x^2 + y^2 <= 4), field([y, -x]) with labels=[]"
    image = imread(io.BytesIO(polylang.run(script).picture.data))[:, :, :3] * 255
    inner, outer = (np.nonzero(np.abs(image - edge).max(axis=2) < 2)[1] for edge in ((0, 114, 178), (230, 159, 0)))
    assert np.ptp(outer) / np.ptp(inner) == pytest.approx(2, rel=0.03)


def test_a_pdf_with_captions(tmp_path):
    polylang.run(f'plot sin(x) with title="$\\omega$", xlabel="time", size=[3, 2] to "{tmp_path}/a.pdf"')
    data = (tmp_path / "a.pdf").read_bytes()
    assert data.startswith(b"%PDF")
    assert b"/MediaBox [ 0 0 216 144 ]" in data  # 72 points to the inch
    assert b"/Type3" not in data


def test_a_bad_formula_in_a_caption():
    with pytest.raises(polylang.InputError, match="can't be typeset"):
        polylang.run('plot x with title="$x^^$"')
