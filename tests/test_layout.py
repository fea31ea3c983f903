import ast
import re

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
