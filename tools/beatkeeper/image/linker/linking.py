"""The linker's steps, in order."""

import ast
from collections.abc import Collection, Mapping
from dataclasses import dataclass

from beatkeeper.image.linker import pruning
from beatkeeper.image.linker.blocks import defer_settings, drop_marker
from beatkeeper.image.linker.constants import inline_constants
from beatkeeper.image.linker.namespaces import Namespaces
from beatkeeper.image.linker.occasional import Occasional
from beatkeeper.image.linker.origins import Origins, functions_of
from beatkeeper.image.linker.program import Program
from beatkeeper.image.linker.public_names import shorten_public_members
from beatkeeper.image.linker.short_names import shorten_parameters, shorten_private_members
from beatkeeper.image.linker.text import module_name, statements, unparse_on_same_lines


@dataclass(frozen=True)
class Linked:
    sources: dict[str, str]  # by path
    origins: Origins


def link(sources: Mapping[str, str], roots: Collection[str]) -> Linked:
    """Sources by path. The modules named in `roots` keep their place and their public names."""
    trees = {path: ast.parse(text, path) for path, text in sources.items()}
    written = {(p, f.lineno): name for p, tree in trees.items() for f, name in functions_of(tree)}
    for path, tree in trees.items():
        pruning.drop_types(tree)
        drop_marker(tree)
        if "SETTINGS" in sources[path]:
            defer_settings(tree)
    inline_constants({module_name(path): tree for path, tree in trees.items()})
    program = Program(trees)
    pruning.drop_event_descriptions(program)
    loaded = pruning.drop_unused(program, roots)
    occasional = Occasional(program, loaded, roots)
    kept_trees = [program.modules[name].tree for name in sorted(loaded)]
    shorten_private_members(kept_trees)
    shorten_public_members(program, loaded)
    shorten_parameters(kept_trees)
    namespaces = Namespaces(program, loaded, roots, occasional.move_out())

    linked = Linked({}, Origins())
    for bundle in namespaces.bundles:
        tree = ast.parse("\n".join(namespaces.imports_of(bundle)))
        lines_before = len(tree.body)
        for part in bundle.parts:
            namespaces.rename_globals(part.tree, bundle)
            pruning.drop_class_labels(part.tree)
            linked.origins.add_file(bundle.name, lines_before, part.path)
            for function, short in functions_of(part.tree):
                name = written.get((part.path, function.lineno), short)
                linked.origins.add_function(bundle.name, short, name)
            for statement in statements(part.tree):
                statement.lineno += lines_before
            tree.body += part.tree.body
            lines_before += sources.get(part.path, "").count("\n") + 1
        linked.sources[bundle.name.replace(".", "/") + ".py"] = unparse_on_same_lines(tree)
    return linked
