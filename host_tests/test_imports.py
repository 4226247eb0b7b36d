"""Imports run one way: see docs/architecture.md."""

import ast
from graphlib import TopologicalSorter

import pytest

from support import ROOT

FOLDERS = {"beatkeeper": ROOT / "tools", **dict.fromkeys(["firmware", "drivers"], ROOT)}
FOLDERS |= dict.fromkeys(["benchmarks", "fitting"], ROOT)
PATHS = {
    path.relative_to(base).as_posix().removesuffix(".py").removesuffix("/__init__"): path
    for package, base in FOLDERS.items()
    for path in (base / package).rglob("*.py")
}
MODULES = {name.replace("/", "."): path for name, path in PATHS.items()}

# From the bottom up. Any other folder of the firmware is a method, and lies at METHODS.
METHODS = "*"
LAYERS = ["core", "link", "dsp", METHODS, "pipeline", "catalog", "system", "boot", "main"]


def imports_of(module):
    """Those for the type checker too, each with whether it runs."""
    path = MODULES[module]
    tree = ast.parse(path.read_text())
    guards = [n for n in ast.walk(tree) if isinstance(n, ast.If)]
    typed = [n for n in guards if ast.unparse(n.test) == "TYPE_CHECKING"]
    for_types = {node for guard in typed for each in guard.body for node in ast.walk(each)}
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            names = [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            depth = node.level - (path.name == "__init__.py")
            package = module.rsplit(".", depth)[0] if node.level else None
            origin = ".".join(filter(None, [package, node.module]))
            members = [f"{origin}.{alias.name}" for alias in node.names]
            names = [member if member in MODULES else origin for member in members]
        else:
            continue
        yield from ((name, node not in for_types) for name in names)


IMPORTS = [(module, *each) for module in MODULES for each in imports_of(module)]


def package(module):
    return module.partition(".")[0]


def part(module):
    return ".".join(module.split(".")[:2])


def layer(module):
    folder = module.split(".")[1]
    return LAYERS.index(folder if folder in LAYERS else METHODS)


@pytest.mark.parametrize(
    ("importer", "allowed"),
    [
        ("drivers", []),
        ("firmware", ["drivers"]),
        ("beatkeeper", ["firmware", "drivers"]),
        ("benchmarks", ["beatkeeper"]),
        ("fitting", ["beatkeeper", "firmware", "drivers"]),
    ],
)
def test_packages_import_only_those_below_them(importer, allowed):
    forbidden = {*FOLDERS, "host_tests", "support"} - {importer, *allowed}
    assert [
        (a, b) for a, b, _ in IMPORTS if package(a) == importer and package(b) in forbidden
    ] == []


def test_the_firmware_imports_only_downwards():
    within = [(a, b) for a, b, _ in IMPORTS if package(a) == package(b) == "firmware" != b]
    assert [(a, b) for a, b in within if layer(b) > layer(a)] == []


def test_only_the_system_imports_drivers():
    importers = {part(a) for a, b, _ in IMPORTS if package(b) == "drivers" != package(a)}
    assert {each for each in importers if package(each) == "firmware"} == {"firmware.system"}


def assert_no_circle(edges):
    order = TopologicalSorter()
    for importer, imported in edges:
        if importer != imported:
            order.add(importer, imported)
    assert list(order.static_order())  # a CycleError names the circle


def test_no_modules_import_in_a_circle():
    """On a board a type's import counts too, since it shows an object reaching back."""
    on_board = ("firmware", "drivers")
    assert_no_circle((a, b) for a, b, runs in IMPORTS if runs or package(a) in on_board)


def test_no_folders_import_in_a_circle():
    assert_no_circle(
        (part(a), part(b))
        for a, b, runs in IMPORTS
        if "." in a and "." in b and (runs or package(a) == "firmware")
    )
