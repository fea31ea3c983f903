"""A report in a real browser: Playwright, driving the system's Chromium with the network off."""

import csv
import os
import shutil
from contextlib import contextmanager

from playwright.sync_api import expect, sync_playwright

PROGRAM = shutil.which("chromium") or shutil.which("chromium-browser")
QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--disable-quic"]


@contextmanager
def chromium():
    is_root = hasattr(os, "geteuid") and os.geteuid() == 0  # It cannot start its sandbox as root.
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(
            executable_path=PROGRAM, args=QUIET, chromium_sandbox=not is_root
        )
        yield browser
        browser.close()


class Report:
    def __init__(self, browser, path, width=1100, height=1000, **options):
        context = browser.new_context(offline=True, viewport={"width": width, "height": height}, **options)
        self.page = page = context.new_page()
        self.problems = []
        """Errors and warnings on the console, dialogs, and anything fetched."""
        page.on("console", lambda message: self.problems.append(message.text))
        page.on("pageerror", lambda error: self.problems.append(error.stack or str(error)))
        page.on("dialog", lambda dialog: (self.problems.append(dialog.message), dialog.dismiss()))
        page.on("request", lambda r: r.url.startswith(("file:", "data:")) or self.problems.append(r.url))
        page.goto(path.resolve().as_uri())
        self.strip, self.timeline = page.locator("#viewer-strip"), page.locator("#viewer-timeline")
        self.status = page.locator("#viewer-status")
        if options.get("java_script_enabled", True):
            page.locator("#viewer-strip[data-from-s]").wait_for()

    def close(self):
        self.page.context.close()

    def settle(self):
        self.page.evaluate("new Promise(done => requestAnimationFrame(() => requestAnimationFrame(done)))")

    def press(self, *keys):
        for key in keys:
            self.page.keyboard.press(key)
            self.settle()

    def says(self, text):
        expect(self.status).to_contain_text(text, timeout=20_000)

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
        with self.page.expect_download() as started:
            self.page.get_by_role("button", name="Save").click()
        path = folder / started.value.suggested_filename
        started.value.save_as(path)
        with path.open(newline="", encoding="utf-8") as file:
            return list(csv.DictReader(file)), self.page.locator("#viewer-command").inner_text()
