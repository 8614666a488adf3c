import os
import shutil

import pytest
from playwright.sync_api import Error, expect, sync_playwright

_OFFLINE = [
    "--disable-background-networking",
    "--disable-component-update",
    "--no-proxy-server",
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
]


@pytest.fixture(scope="module")
def browser():
    """The `chromium` on the PATH, or else Playwright's own. CI must have one."""
    expect.set_options(timeout=60_000)
    with sync_playwright() as playwright:
        try:
            chromium = playwright.chromium.launch(
                executable_path=shutil.which("chromium"), args=_OFFLINE
            )
        except Error as error:
            reason = f"Chromium cannot be started: {error.message.splitlines()[0]}"
            (pytest.fail if os.environ.get("CI") else pytest.skip)(reason)
        yield chromium
