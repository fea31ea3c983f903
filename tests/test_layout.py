import ast
import re
from graphlib import TopologicalSorter

import grimp

from tests.support.data import ROOT

FORBIDDEN = re.compile(r"(benchmarks|training)\b|tests\.(?!support\b)|\.")


def imported_names(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield from (f"{'.' * node.level}{node.module or ''}.{alias.name}" for alias in node.names)


def test_tests_share_code_only_through_the_support_folder():
    found = [
        f"{path.relative_to(ROOT)} imports {name}"
        for path in (ROOT / "tests").rglob("*.py")
        for name in imported_names(path)
        if FORBIDDEN.match(name)
    ]
    assert found == []


def test_no_modules_import_each_other_in_a_circle():
    """Imports inside functions, and those for type checking, count too."""
    graph = grimp.build_graph("rtmonitor", "rtmonitor_drivers", "rtmonitor_simulators", cache_dir=None)
    imports = {module: graph.find_modules_directly_imported_by(module) for module in graph.modules}
    assert "rtmonitor_drivers.files.archives" in imports["rtmonitor_drivers.files.source"]
    TopologicalSorter(imports).prepare()  # Raises an error that names the circle.
