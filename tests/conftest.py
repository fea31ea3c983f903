import gc
import os
import runpy
import shutil
from pathlib import Path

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


def pytest_addoption(parser):
    parser.addoption("--firefox", action="store_true", help="run every browser test in Firefox too")


def pytest_configure(config):
    config.addinivalue_line("markers", "firefox: a browser test that always runs in Firefox too")
    config.addinivalue_line(
        "markers", "chromium_only(reason): a browser test that Firefox's driver cannot run"
    )


def pytest_collection_finish():
    gc.freeze()  # The libraries and the tests stay, so no collection need go through them again.


@pytest.fixture(scope="session", autouse=True)
def roomy_disk(tmp_path_factory):
    """On a computer with little free space, every run that records would raise `disk_low`."""
    with pytest.MonkeyPatch.context() as patch:
        if shutil.disk_usage(tmp_path_factory.getbasetemp()).free < 10e9:
            folder = Path(__file__).parent / "support" / "roomy_disk"
            patch.setenv("PYTHONPATH", str(folder), prepend=os.pathsep)
            patch.setattr(shutil, "disk_usage", shutil.disk_usage)  # So that it is put back.
            runpy.run_path(str(folder / "sitecustomize.py"))
        yield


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
