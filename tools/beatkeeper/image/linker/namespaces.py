"""Gives the globals of each bundle their names, and the imports that fill them."""

import ast
from collections.abc import Collection, Mapping
from dataclasses import dataclass

from beatkeeper.image.linker.bundles import choose_bundles, folder_of, size_of
from beatkeeper.image.linker.program import Module, Program, Symbol
from beatkeeper.image.linker.scopes import bound_name, name_of, rename
from beatkeeper.image.linker.short_names import short_names
from beatkeeper.image.linker.text import replace_nodes, walk


@dataclass
class Bundle:
    name: str
    modules: list[str]
    parts: list[Module]
    names: dict[Symbol, str]  # of every global that it defines or imports


class Namespaces:
    def __init__(
        self,
        program: Program,
        loaded: set[str],
        roots: Collection[str],
        occasional: Mapping[str, list[Module]],
    ) -> None:
        self._program = program
        parts = [program.modules[name] for name in loaded]
        parts += [part for each in occasional.values() for part in each]
        nodes = [node for part in parts for node in walk(part.tree)]
        held = [program.symbols.get(node) for node in nodes]
        held += [program.late_imports[node][1] for node in nodes if node in program.late_imports]
        whole = {*roots, *(s.module for s in held if s and not s.name and program.is_ours(s))}
        groups = [
            modules
            for group in choose_bundles(program, loaded, roots, whole)
            if (modules := [m for m in group if program.modules[m].tree.body or m in whole])
        ]
        by_size = sorted(groups, key=lambda group: size_of(program, group))
        largest = {folder_of(program, group[-1]): group for group in by_size}
        self.bundles: list[Bundle] = []
        for group in groups:
            folder = folder_of(program, group[-1])
            # All lie in one package, since each package costs as much as a module.
            label = folder if largest[folder] is group and folder != "firmware" else group[-1]
            label = label.replace("/", ".").removeprefix("firmware.").replace(".", "_")
            name = next((each for each in group if each in roots), f"firmware.{label}")
            exports = {
                public: program.find(module, public)
                for module in whole.intersection(group)
                for public in program.public_names(module)
            }
            parts = [program.modules[module] for module in group]
            self.bundles.append(Bundle(name, group, parts, self._choose_names(parts, exports)))
        for name, parts in occasional.items():
            self.bundles.append(Bundle(name, [name], parts, self._choose_names(parts, {})))
        self._home = {module: bundle for bundle in self.bundles for module in bundle.modules}

    def imports_of(self, bundle: Bundle) -> list[str]:
        foreign = [symbol for symbol in bundle.names if symbol.module not in bundle.modules]
        lines = [self._import(symbol, bundle.names[symbol]) for symbol in foreign]
        # A module may be imported only for what its loading does.
        imported = [each for part in bundle.parts for each in part.imports]
        reached = {self._home[s.module].name for s in foreign if s.module in self._home}
        others = {self._home[each].name for each in imported if each in self._home}
        return lines + [
            f"__import__({name!r})" for name in sorted(others - reached - {bundle.name})
        ]

    def rename_globals(self, tree: ast.Module, bundle: Bundle) -> None:
        program = self._program
        renamed = {}
        for node in walk(tree):
            if node in program.symbols:
                renamed[name_of(node)] = bundle.names[program.symbols[node]]
                rename(node, bundle.names[program.symbols[node]])

        def replacement(node: ast.AST) -> ast.AST:
            if isinstance(node, ast.Global):
                node.names = [renamed.get(name, name) for name in node.names]
            elif isinstance(node, ast.Import | ast.ImportFrom) and node in program.late_imports:
                name = bound_name(node.names[0]) or ""
                return ast.parse(self._import(program.late_imports[node][1], name)).body[0]
            return node

        replace_nodes(tree, replacement)

    def _import(self, symbol: Symbol, as_name: str) -> str:
        module, name = symbol
        if home := self._home.get(module):
            module, name = home.name, name and home.names[symbol]
        return (
            f"from {module} import {name} as {as_name}" if name else f"import {module} as {as_name}"
        )

    def _choose_names(self, parts: list[Module], exports: dict[str, Symbol]) -> dict[Symbol, str]:
        """Exceptions keep their names, and so do MicroPython's own things, which cost nothing."""
        program = self._program
        nodes = [node for part in parts for node in walk(part.tree)]
        others = [node for node in nodes if node not in program.symbols]
        taken = {name for part in parts for name in part.built_ins}
        locals_ = {getattr(node, "arg", None) or bound_name(node) for node in others}
        classes = [node for node in nodes if isinstance(node, ast.ClassDef)]
        errors = {program.symbols.get(kind) for kind in classes if _is_exception(kind)}
        names = {symbol: name for name, symbol in exports.items()}
        spare = short_names()
        for node in nodes:
            symbol = program.symbols.get(node)
            if not symbol or symbol in names:
                continue
            name = symbol.name or symbol.module
            keeps = symbol in errors or not program.is_ours(symbol)
            free = name.isidentifier() and name not in (*taken, *locals_, *names.values())
            names[symbol] = name if keeps and free else next(spare)
        return names


def _is_exception(kind: ast.ClassDef) -> bool:
    return any(ast.unparse(base).endswith(("Error", "Exception")) for base in kind.bases)
