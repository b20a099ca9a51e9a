"""XLA runs a handler that was built for its version of the foreign function interface, or for an older one."""

import os
import re

import jaxlib


def interface_version() -> tuple[int, ...]:
    """The major and the minor version that this jaxlib's header states; empty if there is no header."""
    path = os.path.join(os.path.dirname(jaxlib.__file__), "include/xla/ffi/api/c_api.h")
    try:
        with open(path, "rb") as header:
            text = header.read()
    except OSError:
        return ()
    numbers = re.findall(rb"#define XLA_FFI_API_(?:MAJOR|MINOR) (\d+)", text)
    return tuple(int(number) for number in numbers)


def require_interface(built_for: tuple[int, ...] | None) -> None:
    """Raise ``OSError`` unless this jaxlib can run a handler that was built for a major and a minor version."""
    if built_for is None:
        raise OSError("it was built without jaxlib's headers; install hyperjax again")
    runtime = interface_version()
    if not runtime:
        raise OSError("this jaxlib does not state the version of its foreign function interface")
    has_same_major = built_for[0] == runtime[0]
    if not has_same_major or built_for > runtime:
        raise OSError(
            f"it was built for version {_dotted(built_for)} of XLA's foreign function interface, and this jaxlib has "
            f"{_dotted(runtime)}; install hyperjax again"
        )


def _dotted(version: tuple[int, ...]) -> str:
    return ".".join(map(str, version))
