"""Chooses the modules that become one: those of a folder that are always loaded together."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping
from graphlib import CycleError, TopologicalSorter
from typing import TypeVar

from beatkeeper.errors import InputError
from beatkeeper.image.linker.program import Program
from beatkeeper.image.linker.text import statements

_Node = TypeVar("_Node")
_FEW_STATEMENTS = 160  # joining larger ones spoils the layout of a Pico W's heap


def choose_bundles(
    program: Program, loaded: Collection[str], roots: Collection[str], whole: Collection[str]
) -> list[list[str]]:
    """Each in the order of its imports. No two modules of `whole` share a bundle."""
    imports = {name: program.modules[name].imports for name in sorted(loaded)}
    late = {name: imports.keys() & program.modules[name].imported_late for name in imports}
    entries = {*roots, *(entry for found in late.values() for entry in found)}
    loads = {entry: reached([entry], imports) for entry in entries}
    either = {name: [*imports[name], *late[name]] for name in imports}
    without = {entry: reached(roots, {**either, entry: ()}) for entry in entries}

    def loaded_by(name: str) -> frozenset[str]:
        """The imports that can be the first to load it."""
        able = [entry for entry in entries if name in loads[entry]]
        follows = {e for e in able for other in able if e not in without[other] | loads[other]}
        return frozenset(able) - follows

    try:
        order = list(TopologicalSorter(imports).static_order())
    except CycleError as error:
        raise InputError(f"the imports go in a circle: {', '.join(error.args[1])}") from error
    # The PIO assembler empties the globals of its program's module while it works.
    alone = {name for name in order if program.modules[name].has_unknown_names}
    alone.update(name for name in whole if name not in entries)
    while True:
        keys = {
            name: name if name in alone else (folder_of(program, name), loaded_by(name))
            for name in order
        }
        between = defaultdict(set)
        for name, key in keys.items():
            between[key].update({keys[other] for other in imports[name]} - {key})
        try:
            TopologicalSorter(between).prepare()
        except CycleError as error:
            alone.update(name for name in order if keys[name] in error.args[1])
        else:
            break
    bundles = {key: [name for name in order if keys[name] == key] for key in between}
    # A module costs some 300 bytes, so a small one joins the only bundle that loads it.
    apart = alone | {keys[name] for name in roots}
    for key in TopologicalSorter(between).static_order():
        loaders = loaded_by(bundles[key][-1])
        peers = [other for other, names in bundles.items() if loaded_by(names[-1]) == loaders]
        importers = [other for other in peers if key in between[other]]
        is_small = size_of(program, bundles[key]) < _FEW_STATEMENTS
        if is_small and len(importers) == 1 and not {key, *importers} & apart:
            bundles[importers[0]][:0] = bundles.pop(key)
            between[importers[0]] |= between[key]
    return [sorted(names, key=order.index) for names in bundles.values()]


def size_of(program: Program, names: Iterable[str]) -> int:
    return sum(len(statements(program.modules[name].tree)) for name in names)


def folder_of(program: Program, name: str) -> str:
    return program.modules[name].path.rpartition("/")[0]


def reached(starts: Iterable[_Node], graph: Mapping[_Node, Collection[_Node]]) -> set[_Node]:
    found, waiting = set(), list(starts)
    while waiting:
        name = waiting.pop()
        if name not in found:
            found.add(name)
            waiting += graph[name]
    return found
