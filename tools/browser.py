"""Opens a page in Chromium, and fails on any error, dialog or request to elsewhere."""

from __future__ import annotations

import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from playwright.sync_api import sync_playwright

CHROMIUM = [
    "--use-angle=swiftshader-webgl",  # the rest of the page is drawn faster with no emulated card
    "--enable-unsafe-swiftshader",
    "--disable-background-networking",
]


@contextmanager
def opened(path: Path, width: int) -> Iterator[Any]:
    """The page, once it has drawn itself. Chromium must be on PATH."""
    faults: list[object] = []
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(
            executable_path=shutil.which("chromium"), args=CHROMIUM
        )
        tab: Any = browser.new_page(viewport={"width": width, "height": 900})
        tab.on("console", lambda said: faults.extend([said.text] * (said.type == "error")))
        tab.on("pageerror", faults.append)
        tab.on("dialog", faults.append)
        own = "data:", path.as_uri()
        tab.on(
            "request", lambda asked: faults.extend([asked.url] * (not asked.url.startswith(own)))
        )
        tab.set_default_timeout(120_000)  # ms; with no graphics card, a busy machine draws slowly
        tab.goto(path.as_uri())
        tab.wait_for_selector("body[data-ready]")
        yield tab
        browser.close()
    if faults:
        raise RuntimeError(f"The page failed: {faults}")
