import shlex
from pathlib import Path

import pytest

from tests.support.browser import PROGRAMS, Browsers, Report
from tests.support.editing_tab import EditingTab
from tests.support.faint_recording import NAME, record, run

_browsers = Browsers()


def pytest_generate_tests(metafunc):
    if "browser" in metafunc.fixturenames:
        marked = metafunc.definition.get_closest_marker
        has_firefox = marked("firefox") or (
            metafunc.config.getoption("firefox") and not marked("chromium_only")
        )
        metafunc.parametrize(
            "browser", ["chromium", "firefox"] if has_firefox else ["chromium"], indirect=True
        )


@pytest.hookimpl(wrapper=True)
def pytest_runtest_teardown(nextitem):
    """This folder's tests share the browsers. Others cannot, since Playwright keeps `asyncio.run` from working."""
    try:
        return (yield)
    finally:
        if not (nextitem and nextitem.path.parent == Path(__file__).parent):
            _browsers.close()


@pytest.fixture
def browser(request, need):
    need(PROGRAMS[request.param], f"{request.param} is not installed")
    return _browsers.get(request.param)


@pytest.fixture(scope="session")
def first_report(tmp_path_factory):
    folder = tmp_path_factory.mktemp("review")
    record(folder / NAME)
    return run(shlex.join(["rtmonitor", "analyze", NAME, "--report", "--out", "out"]), folder)


@pytest.fixture
def folder(first_report, tmp_path):
    (tmp_path / NAME).write_bytes((first_report.parents[2] / NAME).read_bytes())
    return tmp_path


@pytest.fixture
def open_report(browser, first_report):
    opened = []

    def open_(path=first_report, **options):
        opened.append(Report(browser, path, **options))
        return opened[-1]

    yield open_
    for report in opened:
        report.close()
    assert [report.problems for report in opened] == [[]] * len(opened)


@pytest.fixture
def open_tab(browser, first_report):
    """Opens a report or an address. A test's tabs share one browser profile, and so its storage."""
    context, tabs = browser.new_context(viewport={"width": 1100, "height": 1000}), []

    def open_(place=first_report, script=None):
        tabs.append(EditingTab(context, place, script))
        return tabs[-1]

    yield open_
    context.close()
    assert [tab.faults for tab in tabs] == [[]] * len(tabs)
