"""The firmware without its native code, to show what viper saves."""

import ast

_EMITTERS = ("micropython.viper", "micropython.native")
_CASTS = ("ptr8", "ptr16", "ptr32", "int")


def as_bytecode(path: str, source: str) -> str:
    """A port's drivers stay as they are, since they reach the hardware through pointers."""
    if path.startswith("drivers/rp2040/"):
        return source
    tree = ast.parse(source)
    for node in ast.walk(tree):
        if isinstance(node, ast.FunctionDef):
            decorators = [ast.unparse(decorator) for decorator in node.decorator_list]
            if _EMITTERS[0] in decorators:
                _DropCasts().visit(node)
            node.decorator_list = [
                decorator
                for decorator in node.decorator_list
                if ast.unparse(decorator) not in _EMITTERS
            ]
    return ast.unparse(tree)


class _DropCasts(ast.NodeTransformer):
    """Nobody would write them in plain Python, where each would cost a call."""

    def visit_Call(self, node: ast.Call) -> ast.AST:
        self.generic_visit(node)
        return node.args[0] if ast.unparse(node.func) in _CASTS else node
