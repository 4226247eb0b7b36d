"""Where a bundle's lines and functions were written. The board keeps this in a file.

    firmware.beats 154 firmware/beats/channel.py
    firmware.beats Channel._3 Channel._survey

The first says that the lines after 154 are that file's. The second gives a function's real name.
"""

import ast
from collections.abc import Iterator


class Origins:
    def __init__(self, text: str = "") -> None:
        self._rows = [line.split() for line in text.splitlines()]

    def add_file(self, bundle: str, lines_before: int, path: str) -> None:
        self._rows.append([bundle, str(lines_before), path])

    def add_function(self, bundle: str, short_name: str, name: str) -> None:
        if short_name != name:
            self._rows.append([bundle, short_name, name])

    def text(self) -> str:
        return "".join(" ".join(row) + "\n" for row in self._rows)

    def place(self, bundle: str, line: int) -> tuple[str, int]:
        """The file and line of the source."""
        files = [(int(at), path) for of, at, path in self._rows if of == bundle and at.isdigit()]
        lines_before, path = max((each for each in files if each[0] < line), default=(0, bundle))
        return path, line - lines_before

    def function(self, bundle: str, short_name: str) -> str:
        """Its name in the source."""
        return next((row[2] for row in self._rows if row[:2] == [bundle, short_name]), short_name)


def functions_of(tree: ast.Module) -> Iterator[tuple[ast.FunctionDef, str]]:
    """Functions and methods, each with a name such as `Channel.survey`."""
    for node in tree.body:
        if isinstance(node, ast.FunctionDef):
            yield node, node.name
        elif isinstance(node, ast.ClassDef):
            methods = (member for member in node.body if isinstance(member, ast.FunctionDef))
            yield from ((method, f"{node.name}.{method.name}") for method in methods)
