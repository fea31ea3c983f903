"""An installed copy holds what the checkout does."""

import tomllib

from tests.support.data import ROOT


def test_every_package_is_listed_for_the_wheel():
    setup = tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["setuptools"]
    folders = {"rtmonitor": "rtmonitor"} | setup["package-dir"]
    found = {
        ".".join((name, *module.parent.relative_to(ROOT / folder).parts))
        for name, folder in folders.items()
        for module in (ROOT / folder).rglob("__init__.py")
    }
    assert "rtmonitor_drivers.files" in found and found <= set(setup["packages"])
