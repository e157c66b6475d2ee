"""Lark's cache of the parser only saves time."""

import os

import pytest


@pytest.fixture
def run(cli, tmp_path):
    def with_cache_in(home=tmp_path):
        done = cli("-c", "2^5", env={**os.environ, "XDG_CACHE_HOME": str(home)})
        assert (done.returncode, done.stdout, done.stderr) == (0, "32\n", "")

    return with_cache_in


def test_a_damaged_cache_is_written_again(run, tmp_path):
    run()
    [file] = (tmp_path / "polylang").iterdir()
    file.write_bytes(half := file.read_bytes()[: file.stat().st_size // 2])
    run()
    assert file.stat().st_size > len(half)


def test_the_folder_cannot_be_made(run, tmp_path):
    (tmp_path / "file").touch()
    run(tmp_path / "file")


def test_no_pickle_is_kept_where_others_can_write(run, tmp_path):
    (folder := tmp_path / "polylang").mkdir()
    folder.chmod(0o777)
    run()
    assert not list(folder.iterdir())
