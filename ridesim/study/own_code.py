"""The files of a user's code, found by reading it and never by running it."""

import ast
import os
from collections.abc import Iterator
from pathlib import Path

from ridesim.common.errors import listed
from ridesim.common.progress import log

_IMPORTERS = "import_module", "__import__"


def with_its_modules(file: Path) -> dict[Path, bytes]:
    """A file of code, and the modules beside it that it imports, each with its content."""
    found: dict[Path, bytes] = {}
    waiting = [file]
    while waiting:
        if (module := waiting.pop()) in found or not module.is_file():
            continue
        found[module] = module.read_bytes()
        for node in _nodes(found[module]):
            for top, name in _imports(node, module, file.parent):
                waiting += (each for each in _files(top, name) if file.parent in each.parents)
    return found


def warn_of_data(module: Path, content: bytes, copy: Path) -> None:
    """Files that code reads may be large or private, so they are named and not copied."""
    if b"__file__" not in content:  # then it looks for them in the same place as before
        return
    texts = {node.value for node in _nodes(content) if isinstance(node, ast.Constant)}
    names = sorted(
        text
        for text in texts
        if isinstance(text, str)
        and Path(text).stem.strip(".")
        and not Path(text).is_absolute()
        and os.path.exists(module.parent / text)  # noqa: PTH110 (any text may come here)
        and not os.path.exists(copy.parent / text)  # noqa: PTH110
    )
    if names:
        log.warning(
            "%s seems to read %s, which is not copied. To repeat the study, copy that to %s.",
            *(module.name, listed(names), copy.parent),
        )


def _nodes(content: bytes) -> list[ast.AST]:
    try:
        return list(ast.walk(ast.parse(content)))
    except (SyntaxError, ValueError):  # a module that is never reached may be broken
        return []


def _imports(node: ast.AST, module: Path, home: Path) -> Iterator[tuple[Path, str]]:
    """The dotted names that a statement may import, each with the folder that it is taken from."""
    match node:
        case ast.Import(names=names):
            yield from ((home, each.name) for each in names)
        case ast.ImportFrom(module=package, names=names, level=level):
            top = module.parents[min(level, len(module.parents)) - 1] if level else home
            yield from ((top, f"{package or ''}.{each.name}") for each in names)
        case ast.Call(
            func=ast.Name(id=called) | ast.Attribute(attr=called),
            args=[ast.Constant(value=str(name)), *_],
        ) if called in _IMPORTERS:
            yield home, name


def _files(top: Path, name: str) -> Iterator[Path]:
    for part in filter(str.isidentifier, name.split(".")):
        top /= part
        yield top.with_suffix(".py")
        yield top / "__init__.py"
