"""What a plug-in's source tells. It is read and never imported, since only a child may run it."""

import ast
import importlib.util
from contextlib import suppress
from dataclasses import fields
from importlib.machinery import PathFinder
from importlib.metadata import entry_points
from pathlib import Path

from fiveshades.scenario import Scenario
from fiveshades.xapp import BeamProblem, SchedulingProblem

_PROBLEMS = {"scheduler": SchedulingProblem, "precoder": BeamProblem}
PLUGIN_KINDS = tuple(_PROBLEMS)  # each is also the scenario's section that names such a plug-in


def plugins_of(scenario: Scenario) -> dict[str, str]:
    """Return the names of a scenario's plug-ins, by their kinds."""
    names = {kind: getattr(scenario, kind).plugin for kind in PLUGIN_KINDS}
    return {kind: name for kind, name in names.items() if name}


def is_in_file(name: str) -> bool:
    """Return whether a plug-in is named as `FILE.py:NAME`, and so need not be installed."""
    return name.rpartition(":")[0].endswith(".py")


def source_file(kind: str, name: str) -> Path | None:
    """Return the Python file that defines a plug-in, or None if there is none."""
    module = name.rpartition(":")[0]
    with suppress(OSError, ImportError, LookupError, ValueError):
        if not module:
            module = entry_points(group=f"fiveshades.{kind}s")[name].module
        file = Path(module if module.endswith(".py") else _file_of(module))
        if file.suffix == ".py" and file.is_file():
            return file
    return None


def _file_of(module: str) -> str:
    """Return a module's file, or nothing if it has none, without importing its packages."""
    package, *parts = module.split(".")
    spec = importlib.util.find_spec(package)
    for part in parts:
        folders = spec.submodule_search_locations if spec else None
        spec = PathFinder.find_spec(part, list(folders or []))
    return (spec.origin if spec else None) or ""


def source_code(kind: str, name: str) -> str | None:
    """Return the text of the file that defines a plug-in, or None if it cannot be read."""
    file = source_file(kind, name)
    with suppress(OSError, ValueError, SyntaxError):
        return importlib.util.decode_source(file.read_bytes()) if file else None
    return None


def _syntax_tree(file: Path | None) -> ast.Module:
    """Return a file's syntax tree. It is empty for a faulty file, which the child then reports."""
    with suppress(OSError, ValueError, SyntaxError):
        if file:
            return ast.parse(file.read_bytes())
    return ast.Module([], [])


def with_neighbours(file: Path) -> list[Path]:
    """Return a plug-in's file, and the modules beside it that it imports, however indirectly."""
    files = [file]
    for importer in files:  # which grows meanwhile
        for module in _imported_modules(_syntax_tree(importer)):
            neighbour = file.with_name(f"{module}.py")
            if neighbour.is_file() and neighbour not in files:
                files.append(neighbour)
    return files


def _imported_modules(tree: ast.Module) -> list[str]:
    modules = []
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            modules += [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom) and node.module:
            modules.append(node.module)
    return modules


def possible_kinds(name: str) -> list[str]:
    """Return the kinds of plug-in for which there is a sign.

    The sign of an entry point is its group. That of a function is its argument's annotation, or
    the fields that it reads of that argument, since the two kinds of problem share none.
    """
    if ":" not in name:
        groups = {kind: entry_points(group=f"fiveshades.{kind}s") for kind in PLUGIN_KINDS}
        return [kind for kind, group in groups.items() if name in group.names]
    return [kind for kind in PLUGIN_KINDS if _signs_of(kind) & _words_on_argument(kind, name)]


def _signs_of(kind: str) -> set[str]:
    problem = _PROBLEMS[kind]
    return {problem.__name__, *(field.name for field in fields(problem))}


def _words_on_argument(kind: str, name: str) -> set[str]:
    """Return the type's name of a function's first argument, and the fields that it reads of it."""
    function_name = name.rpartition(":")[2]
    words = set()
    for node in _syntax_tree(source_file(kind, name)).body:
        if isinstance(node, ast.FunctionDef) and node.name == function_name and node.args.args:
            argument = node.args.args[0]
            if argument.annotation:
                words.add(ast.unparse(argument.annotation).strip("'").rpartition(".")[2])
            reads = (part for part in ast.walk(node) if isinstance(part, ast.Attribute))
            words |= {read.attr for read in reads if ast.unparse(read.value) == argument.arg}
    return words
