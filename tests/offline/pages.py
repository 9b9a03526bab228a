"""Fixtures that open a report in a real browser."""

import os
import shutil
import subprocess

import pytest
from playwright.sync_api import expect, sync_playwright

QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-quic"]


@pytest.fixture(scope="module")
def browser():
    chromium = shutil.which("chromium")
    starts = (
        chromium and subprocess.run([chromium, "--version"], capture_output=True).returncode == 0
    )
    with sync_playwright() as playwright:
        path = chromium if starts else playwright.chromium.executable_path
        if not os.path.exists(path):
            stop = pytest.fail if "PEOPLE_TRACKER_REQUIRE_DATA" in os.environ else pytest.skip
            stop("neither the system nor Playwright has a Chromium that starts")
        yield playwright.chromium.launch(executable_path=path, args=QUIET)


@pytest.fixture
def report(cli, browser, tmp_path):
    """Makes a report and opens it offline. It must raise no error, and ask for nothing."""
    context, faults = browser.new_context(offline=True, viewport={"width": 1300, "height": 800}), []

    def open_report(*arguments, at=""):
        cli("report", *arguments, "--out", "report.html")
        page, address = context.new_page(), (tmp_path / "report.html").as_uri()
        page.on("pageerror", lambda error: faults.append(error))
        page.on("console", lambda line: line.type == "error" and faults.append(line.text))
        page.on(
            "request",
            lambda request: request.url.split("#")[0] != address and faults.append(request.url),
        )
        page.goto(address + at)
        expect(page.locator("#clock")).not_to_be_empty()
        return page

    yield open_report
    context.close()
    assert faults == []
