"""Headless Chromium, for the console's tests and its benchmark."""

from contextlib import contextmanager

from playwright.sync_api import sync_playwright

from tests.tools import require_tool

_OFFLINE = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]


@contextmanager
def chromium():
    """While it is open, this thread has Playwright's event loop and can run no other."""
    executable = require_tool("chromium")
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=executable, args=_OFFLINE)
        try:
            yield browser
        finally:
            browser.close()


@contextmanager
def console(browser, url, width=1600, height=900):
    """The console, in a zone that is not the railway's.

    It fails on a script error, a breach of the content security policy, a dialog, or a request
    to anywhere but the gateway.
    """
    faults = []
    size = {"width": width, "height": height}
    with browser.new_context(viewport=size, timezone_id="America/Chicago") as context:
        page = context.new_page()
        page.on("pageerror", faults.append)
        page.on("dialog", lambda dialog: (faults.append(dialog.message), dialog.dismiss()))
        page.on("console", lambda m: "Content Security Policy" in m.text and faults.append(m.text))
        page.on("request", lambda r: url.split("#")[0] not in r.url and faults.append(r.url))
        page.goto(url)
        yield page
    assert faults == []


def assert_stays_text(page, name):
    """A train of this name is in the actions and the picture, and has made no element."""
    page.locator("#actions li", has_text=name).first.wait_for()
    page.locator(".picture:visible [data-item]").first.wait_for()
    keys = page.locator("[data-item]").evaluate_all("all => all.map(one => one.dataset.item)")
    assert f"train:{name}" in keys
    assert page.locator("body script, img:not([src='icon.svg']), [onerror]").count() == 0
