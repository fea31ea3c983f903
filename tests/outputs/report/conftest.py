import pytest

from tests.support.browser import PROGRAM, chromium


@pytest.fixture(scope="module")
def browser(need):
    need(PROGRAM, "chromium is not installed")
    with chromium() as started:
        yield started
