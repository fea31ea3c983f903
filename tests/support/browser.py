"""A report in a real browser: Playwright, driving the system's Chromium or Firefox with the network off."""

import csv
import os
import shutil
import tempfile
import time
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path

from playwright.sync_api import expect, sync_playwright

FULL_CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
PROGRAMS = {
    # The headless shell has the same engine without the window, and opens a page with much less work.
    "chromium": shutil.which("chromium-headless-shell") or FULL_CHROMIUM,
    "firefox": shutil.which("firefox-esr") or shutil.which("firefox"),
}
QUIET_CHROMIUM = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--disable-quic",
]
_UNWANTED_FEATURES = (
    # Full Chromium would start a renderer for the address bar of each window.
    "WebUIOmniboxPopup,WebUIOmniboxAimPopup,SpareRendererForSitePerProcess,"
    # This list replaces Playwright's own, so the rest repeats that.
    "AimEnabled,AvoidUnnecessaryBeforeUnloadCheckSync,DestroyProfileOnBrowserClose,DialMediaRouteProvider,"
    "GlobalMediaControls,HttpsUpgrades,LensOverlay,MediaRouter,NetworkTimeServiceQuerying,OptimizationHints,"
    "PaintHolding,ThirdPartyStoragePartitioning,Translate"
)
FRUGAL_CHROMIUM = [
    f"--disable-features={_UNWANTED_FEATURES}",
    "--disable-gpu",
    "--disable-software-rasterizer",
    "--js-flags=--no-turbofan",  # No test's page lives long enough to repay the optimising compiler.
]
FIREFOX_PREFERENCES = {
    "network.dns.disabled": True,
    "network.trr.mode": 5,  # Nor does it look names up over HTTPS.
    "network.proxy.type": 0,
    "network.captive-portal-service.enabled": False,
    "services.settings.server": "data:,#remote-settings-dummy/v1",
    "browser.region.network.url": "",
    "dom.push.connection.enabled": False,
    "dom.ipc.processPrelaunch.enabled": False,
    "security.fileuri.strict_origin_policy": True,  # As a user has it. Playwright turns it off.
}
# With the first, Firefox aborts rather than connect beyond this machine. The second lets the settings server be unset.
FIREFOX_ENVIRONMENT = {"MOZ_DISABLE_NONLOCAL_CONNECTIONS": "1", "MOZ_REMOTE_SETTINGS_DEVTOOLS": "1"}
WAIT_S = 20
_download_folders = {}


def _launch_chromium(playwright, program, flags=()):
    is_root = hasattr(os, "geteuid") and os.geteuid() == 0  # It cannot start its sandbox as root.
    return playwright.chromium.launch(
        executable_path=program, args=[*QUIET_CHROMIUM, *flags], chromium_sandbox=not is_root
    )


def _launch_firefox(playwright, cleanups):
    """Mozilla's own build, which Playwright drives through WebDriver BiDi."""
    downloads = cleanups.enter_context(tempfile.TemporaryDirectory())
    browser = playwright.firefox.launch(
        channel="moz-firefox",
        executable_path=PROGRAMS["firefox"],
        firefox_user_prefs=FIREFOX_PREFERENCES,
        env=os.environ | FIREFOX_ENVIRONMENT,
        downloads_path=downloads,
    )
    _download_folders[browser] = Path(downloads)
    cleanups.callback(_download_folders.pop, browser)
    return browser


class Browsers:
    """The tests' browsers. It launches each when it is first wanted, and keeps it until `close`."""

    def __init__(self):
        self._cleanups, self._playwright, self._launched = ExitStack(), None, {}

    def get(self, name):
        if name not in self._launched or not self._launched[name].is_connected():
            self._playwright = self._playwright or self._cleanups.enter_context(sync_playwright())
            if name == "firefox":
                self._launched[name] = _launch_firefox(self._playwright, self._cleanups)
            else:
                self._launched[name] = _launch_chromium(self._playwright, PROGRAMS[name], FRUGAL_CHROMIUM)
            self._cleanups.callback(self._launched[name].close)
        return self._launched[name]

    def close(self):
        self._playwright, self._launched = None, {}
        self._cleanups.close()


@contextmanager
def chromium():
    """As a user has it, for the benchmarks."""
    with (
        sync_playwright() as playwright,
        closing(_launch_chromium(playwright, FULL_CHROMIUM or PROGRAMS["chromium"])) as browser,
    ):
        yield browser


def download(page, start, folder):
    """The file that `start()` makes the page download, moved to the folder."""
    downloads = _download_folders.get(page.context.browser)
    if downloads is None:
        with page.expect_download() as started:
            start()
        started.value.save_as(path := folder / started.value.suggested_filename)
        return path
    # Playwright is not told of Firefox's download of a blob. The file is empty until its `.part` is complete.
    for earlier in downloads.iterdir():
        earlier.unlink()
    start()
    deadline_s = time.monotonic() + WAIT_S
    while not (
        whole := [path for path in downloads.iterdir() if path.suffix != ".part" and _has_bytes(path)]
    ):
        assert time.monotonic() < deadline_s, "nothing was downloaded"
        page.wait_for_timeout(20)
    return Path(shutil.move(whole[0], folder / whole[0].name))


def _has_bytes(path):
    try:
        return path.stat().st_size > 0
    except FileNotFoundError:
        return False


class Report:
    def __init__(self, browser, path, width=1100, height=1000, **options):
        context = browser.new_context(offline=True, viewport={"width": width, "height": height}, **options)
        self._open(context.new_page(), path.resolve().as_uri(), options.get("java_script_enabled", True))

    def _open(self, page, address, has_scripts=True):
        self.page = page
        self.problems = []
        """Errors and warnings on the console, dialogs, and anything fetched."""
        page.on("console", lambda message: self.problems.append(message.text))
        page.on("pageerror", lambda error: self.problems.append(error.stack or str(error)))
        page.on("dialog", self._answer)
        own = ("file:", "data:", "/".join(address.split("/")[:3]) + "/")
        page.on("request", lambda request: request.url.startswith(own) or self.problems.append(request.url))
        page.goto(address)
        self.strip, self.timeline = page.locator("#viewer-strip"), page.locator("#viewer-timeline")
        self.status = page.locator("#viewer-status")
        if has_scripts:
            self.wait_until_drawn()

    def _answer(self, dialog):
        self.problems.append(dialog.message)
        dialog.dismiss()

    def wait_until_drawn(self):
        self.page.locator("#viewer-strip[data-from-s]").wait_for()

    def close(self):
        self.page.context.close()

    def settle(self):
        self.page.evaluate("new Promise(done => requestAnimationFrame(() => requestAnimationFrame(done)))")

    def press(self, *keys):
        for key in keys:
            self.page.keyboard.press(key)
            self.settle()

    def says(self, text):
        expect(self.status).to_contain_text(text, timeout=1000 * WAIT_S)

    def evaluate(self, module, expression):
        """An expression of `m`, which is one of the script's modules."""
        return self.page.evaluate(f"import('viewer/{module}.js').then(async (m) => {expression})")

    @property
    def view(self):
        return self.evaluate("view", "m.view")

    def point_at(self, time_s):
        """Where the strip shows this time."""
        self.strip.scroll_into_view_if_needed()
        view, box = self.view, self.strip.bounding_box()
        share = 0.5 + (time_s - view["stripMiddleS"]) / view["stripSpanS"]
        assert 0 < share < 1
        return box["x"] + share * box["width"], box["y"] + box["height"] / 2

    def click_at(self, time_s):
        self.page.mouse.click(*self.point_at(time_s))
        self.settle()

    def drag(self, start, end):
        self.page.mouse.move(*start)
        self.page.mouse.down()
        self.page.mouse.move(*end, steps=3)
        self.page.mouse.up()
        self.settle()

    def save(self, folder):
        """The rows of the downloaded file, and the command that is shown."""
        path = download(self.page, self.page.get_by_role("button", name="Save").click, folder)
        with path.open(newline="", encoding="utf-8") as file:
            return list(csv.DictReader(file)), self.page.locator("#viewer-command").inner_text()
