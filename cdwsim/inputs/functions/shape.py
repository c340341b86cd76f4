"""A file's code without its comments, docstrings or layout, alike in every version of Python."""

import ast
from typing import Any

# These are the fields of the syntax tree up to Python 3.14. A field that a later one adds counts
# only where the code uses it: 3.15 gives every import an `is_lazy`, which is 0 but for a lazy one.
_KNOWN_FIELDS = frozenset(
    """annotation arg args argtypes asname attr bases body bound cases cause cls comparators
    context_expr conversion ctx decorator_list default_value defaults elt elts exc finalbody
    format_spec func generators guard handlers id ifs is_async items iter key keys keywords kind
    kw_defaults kwarg kwd_attrs kwd_patterns kwonlyargs left level lineno lower module msg name
    names op operand ops optional_vars orelse pattern patterns posonlyargs rest returns right simple
    slice step str subject tag target targets test type type_comment type_ignores type_params upper
    value values vararg""".split()  # noqa: SIM905 (a list would take 76 lines)
)


def _pieces(parts: list[ast.expr]) -> list[ast.expr]:
    """Return an f-string's parts, without the empty or adjacent texts that 3.12 may give."""
    pieces: list[ast.expr] = []
    for part in parts:
        if isinstance(part, ast.Constant) and pieces and isinstance(pieces[-1], ast.Constant):
            pieces[-1] = ast.Constant(f"{pieces[-1].value!s}{part.value!s}")
        elif not isinstance(part, ast.Constant) or part.value != "":
            pieces.append(part)
    return pieces


def _is_a_bare_constant(node: Any) -> bool:
    """Tell whether it is a statement that does nothing, such as a docstring."""
    return isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant)


def shape_of(node: Any) -> Any:
    """Return a syntax tree as nested lists."""
    if isinstance(node, list):
        return [shape_of(child) for child in node if not _is_a_bare_constant(child)]
    if isinstance(node, ast.Constant):
        return ascii(node.value)
    if isinstance(node, ast.JoinedStr):
        node = ast.JoinedStr(_pieces(node.values))
    if isinstance(node, ast.FormattedValue) and isinstance(node.format_spec, ast.Constant):
        node = ast.FormattedValue(node.value, node.conversion, ast.JoinedStr([node.format_spec]))
    if isinstance(node, ast.AST):
        used = {key: value for key, value in ast.iter_fields(node) if key in _KNOWN_FIELDS or value}
        shapes = [(key, shape_of(used[key])) for key in sorted(used)]
        filled = [(key, shape) for key, shape in shapes if shape not in (None, [])]
        return [type(node).__name__, *filled]
    return node
