import re
import subprocess
import sys

import pytest

from rtmonitor import Config
from tests.support.data import ROOT
from tests.support.manual import MANUAL, text_of

DOCS = ROOT / "docs"
RECIPE = re.compile(r"```(py|diff)\n.*?```", re.DOTALL)  # test_recipes.py follows these.
PAGES = {
    path.relative_to(ROOT).as_posix(): RECIPE.sub("", path.read_text(encoding="utf-8"))
    for path in [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted(DOCS.rglob("*.md"))]
}
MAX_MANUAL_WORDS = 8000
MAX_WORDS = 41_000
EXAMPLES = {
    page: "\n".join(blocks)
    for page, text in PAGES.items()
    if (blocks := re.findall(r"```python\n(.*?)```", text, re.DOTALL))
}
FOLDERS = ("rtmonitor", "drivers", "simulators", "tests", "benchmarks", "training", "docs", ".ci")
LINK = re.compile(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)")


def found_in_pages(pattern):
    found = [(page, match) for page, text in PAGES.items() for match in re.findall(pattern, text)]
    assert found
    return found


def module_path(module):
    folders = re.sub(r"^rtmonitor_", "", module).replace(".", "/")
    return ROOT / f"{folders}.py"


def programs(folder):
    return {
        path for path in (ROOT / folder).rglob("*.py") if '"__main__"' in path.read_text(encoding="utf-8")
    }


@pytest.mark.parametrize("page", EXAMPLES)
def test_python_examples_run(page, tmp_path):
    done = subprocess.run(
        [sys.executable, "-c", EXAMPLES[page]], cwd=tmp_path, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    assert done.stdout


@pytest.mark.parametrize("page", PAGES)
def test_links_lead_somewhere(page):
    for path, anchor in LINK.findall(PAGES[page]):
        target = (ROOT / page).parent / path if path else ROOT / page
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings], anchor


def test_an_index_lists_every_page():
    indexes = ("README.md", "docs/validation/index.md")
    listed = {
        ((ROOT / page).parent / path).resolve() for page in indexes for path, _ in LINK.findall(PAGES[page])
    }
    assert set(DOCS.rglob("*.md")) - listed == set()


def test_named_modules_can_be_run():
    runnable = programs("benchmarks") | programs("training") | programs("simulators")
    named = found_in_pages(r"python -m ((?:benchmarks|training|rtmonitor_simulators)[\w.]*)")
    named += [(page, f"benchmarks.{name}") for page, name in found_in_pages(r"make bench NAME=([\w.]+)")]
    assert [(page, module) for page, module in named if module_path(module) not in runnable] == []


def test_named_paths_exist():
    """A path is given from the root, or is the end of a Python file's path. MQTT's topics hold a `<`."""
    from_root = found_in_pages(rf"[`\s]((?:{'|'.join(map(re.escape, FOLDERS))})/(?!<)(?:[\w./-]*[\w/])?)")
    assert [(page, path) for page, path in from_root if not (ROOT / path).exists()] == []
    files = [path.as_posix() for folder in FOLDERS for path in (ROOT / folder).rglob("*.py")]
    ends = found_in_pages(r"`([\w/]+\.py)`")
    assert [(page, end) for page, end in ends if not any(file.endswith(f"/{end}") for file in files)] == []


def test_named_settings_exist():
    config = Config()
    named = found_in_pages(rf"(?:`|--set )({'|'.join(config.__struct_fields__)})\.(\w+)[`=]")
    assert [
        (page, table, key)
        for page, (table, key) in named
        if key not in ("csv", "html", "json", "py") and not hasattr(getattr(config, table), key)
    ] == []


def test_each_subject_of_the_benchmarks_has_its_validation_page():
    subjects = {path.parent.name for path in (ROOT / "benchmarks").glob("*/__init__.py")}
    assert subjects == {path.stem for path in (DOCS / "validation").glob("*.md")} - {"index"}


def test_the_headline_figures_are_those_of_the_validation_pages():
    rows = re.findall(
        r"^\| \[.*?\]\((docs/validation/\w+\.md)\)[^|]*(\|.*)", PAGES["README.md"], re.MULTILINE
    )
    assert rows
    for page, cells in rows:
        figures, measured = (set(re.findall(r"\d+(?:\.\d+)?", text)) for text in (cells, PAGES[page]))
        assert figures <= measured, page


@pytest.mark.parametrize(
    ("pages", "limit"), [(MANUAL, MAX_MANUAL_WORDS), (PAGES, MAX_WORDS)], ids=["manual", "all"]
)
def test_the_docs_stay_short(pages, limit):
    """Counted as `wc -w` does, with the code and the tables' bars."""
    assert sum(len(text_of(page).split()) for page in pages) <= limit
