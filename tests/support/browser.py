"""A run with its console in another process, and headless Chromium to look at it."""

import shutil
from contextlib import contextmanager

import pytest

from tests.support.runs import twin_process

QUIET = ["--disable-gpu", "--disable-background-networking", "--disable-component-update"]


@contextmanager
def console_run(*words):
    """The process, and the operator's and the participant's address."""
    with twin_process("run", "console=true", *words) as process:
        try:
            addresses = []
            while len(addresses) < 2:
                line = process.stderr.readline()
                assert line, "the run ended before it printed its addresses"
                addresses += [word for word in line.split() if "?token=" in word]
            yield process, *addresses
        finally:
            process.kill()


@contextmanager
def chromium():
    program = (
        shutil.which("chromium")
        or shutil.which("chromium-browser")
        or shutil.which("google-chrome")
    )
    if not program:
        pytest.skip("Chromium is not on the PATH")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=program, args=QUIET)
        context = browser.new_context(viewport={"width": 1440, "height": 860})
        context.set_default_timeout(120_000)
        yield context
        browser.close()


def reach(page, step):
    page.wait_for_selector(f"body[data-step={step}]")


def arm_and_run(page):
    for button in ("arm", "really", "run"):
        page.click(f"#{button}")
