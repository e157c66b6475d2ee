"""Files that are compressed by gzip."""

import gzip
import json

import pytest

from polylang import limits
from polylang.errors import InputError
from polylang.formats import problem_files
from polylang.syntax import reading

LP = b"Maximize\n 3 x + 5 y\nSubject To\n x <= 4\n 2 y <= 12\n 3 x + 2 y <= 18\nEnd\n"  # Hillier and Lieberman: 36


def test_a_problem_a_script_and_a_table(cli, tmp_path):
    script = b'c = read("c.csv.gz", column="c"); maximize c[1]*x + c[2]*y st x <= 4, 2y <= 12, 3x + 2y <= 18'
    for name, data in {"a.lp.gz": LP, "a.pl.GZ": script, "c.csv.gz": b"c\n3\n5\n"}.items():
        (tmp_path / name).write_bytes(gzip.compress(data))
    for name in ("a.lp.gz", "a.pl.GZ"):
        assert json.loads(cli("run", "--json", tmp_path / name).stdout)["value"]["text"] == "36"


def test_the_names_beside_a_model_are_not_compressed():
    assert problem_files.files_of("a.nl.gz") == ["a.nl.gz", "a.col", "a.row"]


def test_nothing_is_written_compressed(cli, tmp_path):
    (tmp_path / "a.lp").write_bytes(LP)
    assert "must end in" in cli("convert", tmp_path / "a.lp", tmp_path / "b.lp.gz").stderr


@pytest.mark.parametrize(
    "damage", [lambda x: LP, lambda x: x[:30], lambda x: x[:-8] + bytes(8), lambda x: x[:10] + b"\xff" + x[11:]]
)
def test_a_damaged_file(damage, tmp_path):
    (path := tmp_path / "a.lp.gz").write_bytes(damage(gzip.compress(LP)))
    with pytest.raises(InputError, match="is damaged, or is not compressed"):
        reading.from_file(str(path))


def test_the_limit_is_on_the_unpacked_size(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "FILE_BYTES", 1000)
    (path := tmp_path / "a.lp.gz").write_bytes(gzip.compress(b" " * 1001))
    with pytest.raises(InputError, match="once it is unpacked, is past the limit of 1,000"):
        reading.from_file(str(path))
