"""Lets the public members of our classes share short names.

A member has the same short name in every class, since a caller does not say which class it means.
Two members may share one if no class has both.
"""

import array
import ast
import itertools
from collections import Counter, defaultdict
from collections.abc import Collection

from beatkeeper.image.linker.program import Module, Program, Symbol
from beatkeeper.image.linker.text import walk

# Importing these gives a module no object whose members could be taken for ours.
_PLAIN_MODULES = ("array", "binascii", "gc", "json", "math", "micropython", "struct", "time")
_BUILT_IN_TYPES = (array.array, bytearray, dict, int, list, memoryview, OSError, range, set, str)
_OF_A_PIN = ("high", "init", "irq", "low", "off", "on", "toggle", "value")  # stages are handed pins
_OF_A_GENERATOR = ("close", "send", "throw")


def shorten_public_members(program: Program, loaded: Collection[str]) -> None:
    modules = [program.modules[name] for name in sorted(loaded)]
    nodes = [node for module in modules for node in walk(module.tree)]
    classes = [node for node in nodes if isinstance(node, ast.ClassDef)]
    own = {kind: _members(kind) for kind in classes}
    by_symbol = {program.symbols.get(kind): kind for kind in classes}

    def inherited(kind: ast.ClassDef) -> set[str]:
        bases = (by_symbol.get(program.symbols.get(base, Symbol(""))) for base in kind.bases)
        return own[kind].union(*(inherited(base) for base in bases if base))

    fixed = {*_OF_A_PIN, *_OF_A_GENERATOR, *(n for kind in _BUILT_IN_TYPES for n in dir(kind))}
    fixed.update(name for module in modules for name in _not_only_ours(program, module))
    beside: dict[str, set[str]] = defaultdict(set)
    for kind in classes:
        members = inherited(kind)
        for name in members:
            beside[name] |= members
        if any(program.symbols.get(base, Symbol("")) not in by_symbol for base in kind.bases):
            fixed |= members  # a base of MicroPython's own may call them

    uses = Counter(node.attr for node in nodes if isinstance(node, ast.Attribute))
    short: dict[str, str] = {}
    for name in sorted(beside.keys() - fixed, key=lambda name: (-uses[name], name)):
        taken = {short.get(other) for other in beside[name]}
        short[name] = next(n for n in map("_m{}".format, itertools.count()) if n not in taken)
    for node in nodes:
        if isinstance(node, ast.Attribute):
            node.attr = short.get(node.attr, node.attr)
        elif isinstance(node, ast.ClassDef):
            for method in (each for each in node.body if isinstance(each, ast.FunctionDef)):
                method.name = short.get(method.name, method.name)


def _members(kind: ast.ClassDef) -> set[str]:
    names = {node.name for node in kind.body if isinstance(node, ast.FunctionDef)}
    for node in walk(kind):
        match node:
            case ast.Attribute(ast.Name("self"), name):
                names.add(name)
    return {name for name in names if not name.startswith("_")}


def _not_only_ours(program: Program, module: Module) -> set[str]:
    """The names that this module may use for something other than a member of our classes."""
    nodes = walk(module.tree)
    sources = {symbol.module for symbol in module.imported.values() if not program.is_ours(symbol)}
    for node in nodes:
        if isinstance(node, ast.Import | ast.ImportFrom) and node not in program.late_imports:
            sources.add(getattr(node, "module", node.names[0].name))
    has_hardware = module.path.startswith("drivers/") or not sources <= set(_PLAIN_MODULES)
    names = {*module.defined, *module.imported}  # for whoever holds the module itself
    for node in nodes:
        match node:
            case ast.Attribute(ast.Name("self"), _):
                pass
            case ast.Attribute(owner, name, context):
                of_a_module = owner in program.symbols and not program.symbols[owner].name
                if has_hardware or of_a_module or isinstance(context, ast.Store):
                    names.add(name)
            case ast.Constant(str(name)):
                names.add(name)
            case ast.ClassDef(body=body):  # class variables, and the likes of `@name.setter`
                parts = (p for each in body for p in getattr(each, "decorator_list", [each]))
                names.update(n.id for part in parts for n in walk(part) if isinstance(n, ast.Name))
    return names
