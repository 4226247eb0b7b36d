"""Builds the files that make a board a Beatkeeper, and puts them there."""

from beatkeeper.image.builder import (
    CONFIG_FILE,
    ORIGINS_FILE,
    OWNED_NAMES,
    START_FILE,
    Image,
    build,
    compile_module,
    replace,
    store_settings,
    stored_settings,
    write,
)

__all__ = [
    "CONFIG_FILE",
    "ORIGINS_FILE",
    "OWNED_NAMES",
    "START_FILE",
    "Image",
    "build",
    "compile_module",
    "replace",
    "store_settings",
    "stored_settings",
    "write",
]
