"""No module of ``locker_gym.scenarios`` imports itself by way of others, however lazily."""

import ast
import graphlib
from pathlib import Path

import pytest

from locker_gym import scenarios


def imports_by_module(folder, package):
    """What each module imports from its own package, anywhere in its file."""
    paths = {
        ".".join([package, *path.relative_to(folder).with_suffix("").parts]).removesuffix(
            ".__init__"
        ): path
        for path in folder.rglob("*.py")
    }
    graph = {module: set() for module in paths}
    for module, path in paths.items():
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(node, ast.Import):
                graph[module] |= {alias.name for alias in node.names} & paths.keys()
            elif isinstance(node, ast.ImportFrom) and node.module in paths:
                names = (f"{node.module}.{alias.name}" for alias in node.names)
                graph[module] |= {name if name in paths else node.module for name in names}
    return graph


def test_there_is_no_circle():
    graph = imports_by_module(Path(scenarios.__file__).parent, scenarios.__name__)
    assert "locker_gym.scenarios.tables.sources" in graph["locker_gym.scenarios.tables.layout"]
    graphlib.TopologicalSorter(graph).prepare()


def test_a_circle_through_a_lazy_import_would_be_found(tmp_path):
    (tmp_path / "__init__.py").write_text("")
    (tmp_path / "a.py").write_text("from package import b")
    (tmp_path / "b.py").write_text("if TYPE_CHECKING:\n    from package.a import A")
    with pytest.raises(graphlib.CycleError):
        graphlib.TopologicalSorter(imports_by_module(tmp_path, "package")).prepare()
