"""Writing files so that nothing is lost: no input, no protected file, no mode, and never half of a file."""

import contextlib
import errno
import os
import stat
from collections.abc import Iterable, Iterator

from polylang.errors import InputError

_WRITE_BITS = stat.S_IWUSR | stat.S_IWGRP | stat.S_IWOTH
_PRINTED = (1, 2)  # the descriptors of standard output and standard error


def _is_same(status: os.stat_result, other: str | int) -> bool:
    try:
        return os.path.samestat(status, os.stat(other))
    except (OSError, ValueError):
        return False


@contextlib.contextmanager
def _blaming(path: str) -> Iterator[None]:
    try:
        yield
    except (OSError, ValueError) as error:
        raise InputError(f"can't write {path}: {getattr(error, 'strerror', error)}") from None


def _present(path: str) -> os.stat_result | None:
    """The file that is there, if any. Raises `OSError` if it must stay as it is."""
    if os.path.isdir(path) or os.path.basename(path) in ("", ".", ".."):
        raise OSError(errno.EISDIR, "that names a folder, not a file")
    try:
        status = os.stat(path)
    except FileNotFoundError:
        return None
    if not (status.st_mode & _WRITE_BITS and os.access(path, os.W_OK)):  # the system would let root pass
        raise OSError(errno.EACCES, "the file is read-only")
    return status


def _is_a_stream(status: os.stat_result | None) -> bool:
    """A device, a pipe, or the file that the answers are printed to. Such a one is added to, and never replaced."""
    return status is not None and (not stat.S_ISREG(status.st_mode) or any(_is_same(status, k) for k in _PRINTED))


@contextlib.contextmanager
def _draft_beside(target: str) -> Iterator[str]:
    draft = os.path.join(os.path.dirname(target), f".polylang-{os.urandom(6).hex()}.tmp")
    try:
        yield draft
    finally:
        with contextlib.suppress(OSError):
            os.remove(draft)


def check_apart(path: str, inputs: Iterable[str]) -> None:
    """Raises an error if the path leads to one of these files, by whatever spelling or link."""
    if os.path.isfile(path) and any(_is_same(os.stat(path), each) for each in inputs):
        raise InputError(f"writing {path} would replace a file that this run reads", hint="choose another name")


def check_writable(path: str, inputs: Iterable[str]) -> None:
    """Raises, before the work is done, the error that writing would."""
    check_apart(path, inputs)
    with _blaming(path):
        if not _is_a_stream(_present(path)):
            with _draft_beside(os.path.realpath(path)) as draft:
                open(draft, "xb").close()


def _inherit(descriptor: int, old: os.stat_result) -> None:
    for owner, group in ((-1, old.st_gid), (old.st_uid, -1)):
        with contextlib.suppress(OSError):  # only root may give a file away
            os.fchown(descriptor, owner, group)
    with contextlib.suppress(PermissionError):  # a file system such as FAT has no modes
        os.fchmod(descriptor, stat.S_IMODE(old.st_mode))


def write_atomically(path: str, content: str | bytes) -> None:
    """A symbolic link is followed. A file that is replaced hands on its mode and its owner."""
    with _blaming(path):
        data = content.encode() if isinstance(content, str) else content
        if _is_a_stream(old := _present(path)):
            with open(path, "ab") as file:
                file.write(data)
            return
        with _draft_beside(target := os.path.realpath(path)) as draft:
            with open(draft, "xb") as file:
                if old:
                    _inherit(file.fileno(), old)
                file.write(data)
            os.replace(draft, target)
