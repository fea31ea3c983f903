import os

import pytest
from hypothesis import HealthCheck, settings

from tests.support.data import DATA

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=60,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def need():
    """`need(found, reason)` skips a test that this machine cannot run. In CI that is a failure."""

    def check(found, reason):
        if not found:
            (pytest.fail if os.environ.get("CI") else pytest.skip)(reason)
        return found

    return check


@pytest.fixture(scope="session")
def data(need):
    need((DATA / "mitdb").is_dir(), "the public recordings are missing; set RTMONITOR_DATA")
    return DATA
