"""Which functions a piece of code may call. A method is known by its name, so this errs wide."""

import ast
from collections import defaultdict
from collections.abc import Collection, Iterable

from beatkeeper.image.linker.program import Program, Symbol
from beatkeeper.image.linker.scopes import bound_name
from beatkeeper.image.linker.text import statements, walk

Function = ast.FunctionDef


class Calls:
    def __init__(self, program: Program, loaded: Collection[str]) -> None:
        self.module_of: dict[Function, str] = {}
        self.class_of: dict[Function, ast.ClassDef] = {}
        self.handed_on: set[Function] = set()  # as values, so that anything may call them later
        self._program = program
        self._globals: dict[Symbol | None, ast.stmt] = {}
        self._methods: dict[str, list[Function]] = defaultdict(list)
        for module in sorted(loaded):
            for node in program.modules[module].tree.body:
                if isinstance(node, Function | ast.ClassDef):
                    self._globals[program.symbols[node]] = node
                for function in node.body if isinstance(node, ast.ClassDef) else [node]:
                    if isinstance(function, Function):
                        self.module_of[function] = module
                        if isinstance(node, ast.ClassDef):
                            self.class_of[function] = node
                            self._methods[function.name].append(function)
        classes = [node for node in self._globals.values() if isinstance(node, ast.ClassDef)]
        self._lines = {kind: self._line(kind) for kind in classes}
        self._overridden = self._find_overridden(loaded)
        for function, kind in self.class_of.items():
            is_special = function.name.startswith("__") and function.name != "__init__"
            if is_special or not all(self._class(base) for base in kind.bases):
                self.handed_on.add(function)  # MicroPython itself may call it

    def hand_on(self, symbol: Symbol) -> None:
        program = self._program
        if program.is_ours(symbol) and not symbol.name:
            for name in program.public_names(symbol.module):
                self.hand_on(program.find(symbol.module, name))
        else:
            self.handed_on.update(self.called_as(symbol))

    def made_by(self, nodes: list[ast.AST], within: Function | None = None) -> set[Function]:
        """Those that the nodes call. Any that they only mention go into `handed_on`."""
        program = self._program
        callees = {node.func: node for node in nodes if isinstance(node, ast.Call)}
        bases = {base for node in nodes if isinstance(node, ast.ClassDef) for base in node.bases}
        imported = self.imported_by(within) if within else []
        keys = {node.slice for node in nodes if isinstance(node, ast.Subscript)}
        tables = [node for node in nodes if isinstance(node, ast.Dict)]  # of pins, above all
        pairs = (pair for table in tables for pair in zip(table.keys, table.values, strict=True))
        keys.update(key for key, value in pairs if key and ast.unparse(value).isdecimal())
        called: set[Function] = set()
        for node in nodes:
            if isinstance(node, ast.Attribute) and node in callees:
                methods = self._members(node, within)
                called.update(each for each in methods if _may_take(each, callees[node]))
            elif isinstance(node, ast.Attribute):
                self.handed_on.update(self._members(node, within))
            elif isinstance(node, ast.Constant) and node not in keys:  # perhaps for getattr
                self.handed_on.update(self._methods.get(str(node.value), ()))
            elif isinstance(node, ast.Name) and node not in bases:
                meant = [symbol for name, symbol in imported if name == node.id]
                for symbol in [program.symbols[node]] if node in program.symbols else meant:
                    if node in callees:
                        called.update(self.called_as(symbol))
                    else:
                        self.hand_on(symbol)
                if not within:  # as in a class's `other = method`
                    self.handed_on.update(self._methods.get(node.id, ()))
            elif node in program.late_imports:
                symbol = program.late_imports[node][1]
                if not (within and isinstance(self._globals.get(symbol), ast.ClassDef)):
                    self.hand_on(symbol)  # it must be there to be imported
        return called

    def imported_by(self, function: Function) -> list[tuple[str | None, Symbol]]:
        """Each of ours, with the name that it has in the function."""
        late = self._program.late_imports
        imports = (n for n in statements(function) if isinstance(n, ast.Import | ast.ImportFrom))
        return [(bound_name(node.names[0]), late[node][1]) for node in imports if node in late]

    def called_as(self, symbol: Symbol) -> list[Function]:
        found = self._globals.get(symbol)
        if not isinstance(found, ast.ClassDef):
            return [found] if isinstance(found, Function) else []
        return self._of_classes("__init__", self._lines[found])

    def _find_overridden(self, loaded: Collection[str]) -> set[Function]:
        """The methods of a class that is only ever a base, which each subclass replaces."""
        program = self._program
        bases = (base for kind in self._lines for base in kind.bases)
        nodes = nodes_of((program.modules[module].tree for module in loaded), without=bases)
        named = {
            program.symbols[n] for n in nodes if isinstance(n, ast.Name) and n in program.symbols
        }
        named.update(symbol for _, symbol in program.late_imports.values())
        for module in [each.module for each in named if program.is_ours(each) and not each.name]:
            named.update(program.find(module, name) for name in program.public_names(module))
        return {
            function
            for function, kind in self.class_of.items()
            if program.symbols[kind] not in named
            and (heirs := [heir for heir, line in self._lines.items() if kind in line[1:]])
            and all(self._of_classes(function.name, [heir]) for heir in heirs)
        }

    def _members(self, node: ast.Attribute, within: Function | None) -> list[Function]:
        own = self.class_of.get(within) if within else None
        owner = ast.unparse(node.value) if isinstance(node.value, ast.Name | ast.Call) else ""
        if own and owner == "super()":
            return self._of_classes(node.attr, self._lines[own])
        if own and owner == "self":
            family = [line for line in self._lines.values() if own in line]
            return self._of_classes(node.attr, {kind for line in family for kind in line})
        if isinstance(node.value, ast.Call) and (made := self._class(node.value.func)):
            return self._of_classes(node.attr, self._lines[made])
        symbol = self._program.symbols.get(node.value)
        if symbol and not symbol.name and not self._program.is_ours(symbol):
            return []  # of one of MicroPython's modules
        return [each for each in self._methods.get(node.attr, ()) if each not in self._overridden]

    def _of_classes(self, name: str, classes: Collection[ast.ClassDef]) -> list[Function]:
        return [each for each in self._methods.get(name, ()) if self.class_of[each] in classes]

    def _class(self, node: ast.expr) -> ast.ClassDef | None:
        found = self._globals.get(self._program.symbols.get(node))
        return found if isinstance(found, ast.ClassDef) else None

    def _line(self, kind: ast.ClassDef) -> list[ast.ClassDef]:
        """It and its ancestors."""
        parents = filter(None, map(self._class, kind.bases))
        return [kind, *(older for parent in parents for older in self._line(parent))]


def _may_take(method: Function, call: ast.Call) -> bool:
    """False only if the call would be a TypeError, through an instance or through the class."""
    parameters = method.args
    if (
        parameters.vararg
        or parameters.kwarg
        or "property" in map(ast.unparse, method.decorator_list)
    ):
        return True
    names = {each.arg for each in (*parameters.args, *parameters.kwonlyargs)}
    if any(each.arg and each.arg not in names for each in call.keywords):
        return False
    if call.keywords or any(isinstance(each, ast.Starred) for each in call.args):
        return True
    least = len(parameters.args) - len(parameters.defaults)
    has_self = "staticmethod" not in map(ast.unparse, method.decorator_list)
    return least - has_self <= len(call.args) <= len(parameters.args)


def nodes_of(parts: Iterable[ast.AST], without: Iterable[ast.AST] = ()) -> list[ast.AST]:
    left_out = {node for part in without for node in walk(part)}
    return [node for part in parts for node in walk(part) if node not in left_out]
