"""Set up, then run the tests: `python3 scripts/test.py`. Other arguments go to pytest.

`--quick` leaves out the tests that need Ray or a browser, and the few marked slow. It installs
nothing outside `.venv`.
"""

import os
import platform
import shutil
import subprocess
import sys

from environment import PYTHON, ROOT, become, prepare, succeeds

QUICK = ("--dist=worksteal", "-m", "not (ray or browser or slow)")
# A file's tests share a service, so they stay on one worker, in the order of tests/conftest.py.
FULL = ("--dist=loadfile", "--no-loadscope-reorder")

_FIND_PLAYWRIGHTS = """
import os, sys
from playwright.sync_api import sync_playwright
with sync_playwright() as playwright:
    path = playwright.chromium.executable_path
sys.exit(not os.path.exists(path))
"""


def install_browser() -> None:
    """The page's tests need Chromium: the machine's, else Debian's, else Playwright's own."""
    if shutil.which("chromium") or _playwright_has_chromium():
        return
    if _is_root_on_debian():
        what = "Debian's chromium package and those it depends on, system-wide, with apt-get"
        install = "apt-get", "install", "-qq", "--no-install-recommends", "chromium"
        commands = [("apt-get", "update", "-qq"), install]
    else:
        folder = os.environ.get("PLAYWRIGHT_BROWSERS_PATH", "ms-playwright in your cache folder")
        what = f"Playwright's Chromium, into {folder}"
        commands = [(str(PYTHON), "-m", "playwright", "install", "chromium")]
    _say(f"The page's tests need a browser. Installing outside .venv: {what}.")
    _say("To go without, press Ctrl-C and run this with --quick.")
    if not all(succeeds(*command) for command in commands):
        outcome = "fail, since CI is set" if os.environ.get("CI") else "be skipped"
        _say(f"Could not install Chromium. The page's tests will {outcome}; the rest will run.")


def _playwright_has_chromium() -> bool:
    return subprocess.run([PYTHON, "-c", _FIND_PLAYWRIGHTS], capture_output=True).returncode == 0


def _is_root_on_debian() -> bool:
    try:
        return platform.freedesktop_os_release()["ID"] == "debian" and os.geteuid() == 0
    except OSError:
        return False


def _say(message: str) -> None:
    print(message, file=sys.stderr, flush=True)


if __name__ == "__main__":
    quick = "--quick" in sys.argv
    arguments = [argument for argument in sys.argv[1:] if argument != "--quick"]
    prepare("test")
    if not quick:
        install_browser()
    os.chdir(ROOT)
    # Under PYTHONDONTWRITEBYTECODE, each of hundreds of processes would compile the package anew.
    succeeds(PYTHON, "-m", "compileall", "-q", "streamentropy")
    become("pytest", "--numprocesses=2", "-rfEs", *(QUICK if quick else FULL), *arguments)
