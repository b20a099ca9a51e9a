"""A handler is tied to the version of XLA's foreign function interface that it was built for."""

import os
import re

import jaxlib


def interface_version() -> tuple[int, ...]:
    """The major and the minor version that this jaxlib's header states; empty if there is no header."""
    try:
        with open(os.path.join(os.path.dirname(jaxlib.__file__), "include/xla/ffi/api/c_api.h"), "rb") as header:
            return tuple(map(int, re.findall(rb"#define XLA_FFI_API_(?:MAJOR|MINOR) (\d+)", header.read())))
    except OSError:
        return ()
