"""The linker's savings that leave each source a file of its own, with every line where it was."""

import ast
from collections.abc import Mapping

from beatkeeper.image.linker.constants import inline_constants
from beatkeeper.image.linker.short_names import shorten_parameters, shorten_private_members
from beatkeeper.image.linker.text import module_name, unparse_on_same_lines

__all__ = ["module_name", "shrink"]


def shrink(sources: Mapping[str, str]) -> dict[str, str]:
    """Sources by path, such as firmware/main.py."""
    trees = {path: ast.parse(text, path) for path, text in sources.items()}
    inline_constants({module_name(path): tree for path, tree in trees.items()})
    shorten_private_members(list(trees.values()))
    shorten_parameters(list(trees.values()))
    return {path: unparse_on_same_lines(tree) for path, tree in trees.items()}
