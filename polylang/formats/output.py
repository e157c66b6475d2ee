"""Writing files so that a failure never leaves half of one."""

import contextlib
import os

from polylang.errors import InputError


def write_atomically(path: str, text: str) -> None:
    is_device = os.path.exists(path) and not os.path.isfile(path)  # such as /dev/stdout, which must not be replaced
    target = os.path.realpath(path)
    draft = path if is_device else f"{target}.{os.getpid()}.tmp"
    try:
        with open(draft, "w" if is_device else "x", encoding="utf-8") as file:
            file.write(text)
        if not is_device:
            os.replace(draft, target)
    except OSError as error:
        raise InputError(f"can't write {path}: {error.strerror}") from None
    finally:
        if not is_device:
            with contextlib.suppress(OSError):
                os.remove(draft)
