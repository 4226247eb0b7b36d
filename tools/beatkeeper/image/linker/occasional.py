"""Keeps on flash the functions that only `with occasional:` blocks call.

Each block gets a module of them. Importing it puts the methods into their classes, and the end of
the block takes them out again. A block in `for kind in STAGES:` gets a module for each class, so
that the code that builds the stages is never all in memory at once.
"""

import ast
import copy
from collections.abc import Collection
from dataclasses import dataclass

from beatkeeper.image.linker.blocks import is_block, loops_over_classes
from beatkeeper.image.linker.bundles import reached
from beatkeeper.image.linker.calls import Calls, Function, nodes_of
from beatkeeper.image.linker.program import Module, Program, Symbol
from beatkeeper.image.linker.text import replace_nodes, statements, walk

_LOAD = "from firmware._{number} import drop as _drop"
_LOAD_FOR_CLASS = """\
_drop = __import__("firmware._%d" % ({number} + KINDS.index(KIND)), None, None, ("drop",)).drop
"""
_AROUND_A_BLOCK = """\
try:
    pass
finally:
    _drop()
    _drop = None
"""
# An enclosing block may have added some of the methods, and still need them. MicroPython keeps the
# value of a deleted attribute alive, and a stale word on the stack could keep the whole module.
_LOADER = """\
ADDED = [each for each in METHODS if each[1] not in each[0].__dict__]
for KIND, NAME, METHOD in ADDED:
    setattr(KIND, NAME, METHOD)
def drop():
    import sys
    del sys.modules["firmware._{number}"]
    for owner, name, _ in ADDED + [(sys.modules["firmware"], "_{number}", None)]:
        setattr(owner, name, None)
        delattr(owner, name)
    globals().clear()
"""


@dataclass
class _Block:
    number: int  # which names its module
    function: Function  # in which it stands
    statement: ast.With
    loop: ast.For | None  # over classes, if it has a module for each
    functions: list[Function]


class Occasional:
    """Choose before any member is renamed, and `move_out` after."""

    def __init__(self, program: Program, loaded: Collection[str], roots: Collection[str]) -> None:
        self._program = program
        self._calls = calls = Calls(program, loaded)
        for root in roots:
            calls.hand_on(Symbol(root))
        self._blocks: list[_Block] = []
        callees: dict[Function, set[Function]] = {}
        starts: list[set[Function]] = []
        listed: list[ast.expr] = []  # classes that are made only in their loop's block
        for function in calls.module_of:
            marked = [each for each in statements(function) if is_block(each)]
            callees[function] = calls.made_by(nodes_of(function.body, marked), function)
            if any(isinstance(node, Function | ast.Lambda) for node in nodes_of(function.body)):
                calls.handed_on.add(function)  # what it makes may be called at any time
                callees[function] |= calls.made_by(nodes_of(marked), function)
            loops = loops_over_classes(program, function) if marked else {}
            for block in marked:
                assert isinstance(block, ast.With)
                loop, kinds = loops.get(block, (None, []))
                listed += kinds
                called = calls.made_by(nodes_of(block.body), function)
                for made in [calls.called_as(program.symbols[kind]) for kind in kinds] or [[]]:
                    self._blocks.append(_Block(len(starts), function, block, loop, []))
                    starts.append({*called, *made})
        elsewhere = [*listed, *(each for function in calls.module_of for each in function.body)]
        at_import = calls.made_by(nodes_of((program.modules[m].tree for m in loaded), elsewhere))
        generators = [f for f in callees if any(isinstance(n, ast.Yield) for n in walk(f))]
        always = reached([*at_import, *calls.handed_on, *generators], callees)

        needs = [reached(start, callees) - always for start in starts]
        moving = {each for need in needs for each in need if self._can_move(each)}
        imports = {name: module.imports for name, module in program.modules.items()}
        entries = {*roots, *(module for module, _ in program.late_imports.values())}
        loads = [reached([entry], imports) for entry in entries if entry in loaded]
        for block, need in zip(self._blocks, needs, strict=True):
            late = [symbol.module for _, symbol in calls.imported_by(block.function)]
            # To load any other module would cost more than it saves.
            home = calls.module_of[block.function]
            at_hand = set.intersection(*(each for each in loads if home in each))
            at_hand |= reached(late, imports)
            moving -= {each for each in need if calls.module_of[each] not in at_hand}
        # A function that is no method can go only where all its callers go.
        while held := {
            each
            for called in (*starts, *(callees[f] for f in callees if f not in moving))
            for each in called & moving
            if each not in calls.class_of
        }:
            moving -= held
        for block, need in zip(self._blocks, needs, strict=True):
            block.functions = [each for each in calls.module_of if each in need and each in moving]

    def move_out(self) -> dict[str, list[Module]]:
        """The name of each block's module, with what it takes from each source file."""
        moved = {function for block in self._blocks for function in block.functions}
        overlays = {f"firmware._{block.number}": self._parts(block) for block in self._blocks}
        blocks: dict[ast.AST, _Block] = {each.statement: each for each in self._blocks[::-1]}

        def replacement(node: ast.AST) -> ast.AST | None:
            if node not in blocks:
                return None if node in moved else node
            load, around = self._load(blocks[node]), ast.parse(_AROUND_A_BLOCK).body[0]
            for statement in (load, *statements(around)):
                ast.copy_location(statement, node)
            assert isinstance(around, ast.Try)
            around.body = blocks[node].statement.body
            return ast.If(ast.Constant(True), [load, around], [])

        for name in {
            self._calls.module_of[f] for f in (*moved, *(b.function for b in self._blocks))
        }:
            replace_nodes(self._program.modules[name].tree, replacement)
        return overlays

    def _load(self, block: _Block) -> ast.stmt:
        text = (_LOAD_FOR_CLASS if block.loop else _LOAD).format(number=block.number)
        statement = ast.parse(text).body[0]
        if block.loop:
            kinds = self._mention(self._program.symbols[block.loop.iter])
            parts = {"KINDS": kinds, "KIND": ast.Name(ast.unparse(block.loop.target), ast.Load())}
            replace_nodes(statement, lambda node: parts.get(getattr(node, "id", ""), node))
        return statement

    def _mention(self, symbol: Symbol) -> ast.expr:
        node = ast.Name("_", ast.Load())
        self._program.symbols[node] = symbol
        return node

    def _can_move(self, function: Function) -> bool:
        """Machine code is never freed, and a global can be rebound only in its own module."""
        return (
            all(ast.unparse(each) == "staticmethod" for each in function.decorator_list)
            and not any(isinstance(n, ast.Global) or is_block(n) for n in walk(function))
            and not self._program.modules[self._calls.module_of[function]].has_unknown_names
            and not any(isinstance(n, ast.Call) for n in walk(function.args))  # a shared default
        )

    def _parts(self, block: _Block) -> list[Module]:
        program, calls = self._program, self._calls
        overlay = f"firmware._{block.number}"
        new = {each: Symbol(overlay, str(number)) for number, each in enumerate(block.functions)}
        renamed = {program.symbols[f]: new[f] for f in new if f not in calls.class_of}
        parts: dict[str, Module] = {}
        methods: list[ast.expr] = []
        for function in block.functions:
            duplicate = copy.deepcopy(function)
            kind = calls.class_of.get(function)
            for old, node in zip(walk(function), walk(duplicate), strict=True):
                if old in program.symbols:
                    program.symbols[node] = renamed.get(program.symbols[old], program.symbols[old])
                if old in program.late_imports:
                    program.late_imports[node] = program.late_imports[old]
                if kind and isinstance(node, ast.Call) and ast.unparse(node) == "super()":
                    node.args = [self._mention(program.symbols[kind]), ast.Name("self", ast.Load())]
            program.symbols[duplicate] = new[function]
            if kind:
                row = [self._mention(program.symbols[kind]), ast.Constant(function.name)]
                methods.append(ast.Tuple([*row, self._mention(new[function])], ast.Load()))
            home = program.modules[calls.module_of[function]]
            empty = Module(home.path, ast.Module([], []), built_ins=home.built_ins)
            parts.setdefault(home.path, empty).tree.body.append(duplicate)
        loader = ast.parse("METHODS = ()\n" + _LOADER.format(number=block.number))
        assert isinstance(loader.body[0], ast.Assign)
        loader.body[0].value = ast.Tuple(methods, ast.Load())
        return [*parts.values(), Module(overlay, loader)]
