"""Set up, then run the tests: `python3 scripts/test.py`. Arguments go to pytest."""

import os
import platform
import shutil
import sys

from environment import PYTHON, ROOT, become, prepare, step


def install_browser() -> None:
    """The page's tests need Chromium: the machine's, else Debian's, else Playwright's own."""
    if shutil.which("chromium"):
        return
    if _is_root_on_debian():
        step("list Debian's packages", "apt-get", "update", "-qq")
        step("install Chromium", "apt-get", "install", "-qq", "--no-install-recommends", "chromium")
    else:
        step("install Chromium", PYTHON, "-m", "playwright", "install", "chromium")


def _is_root_on_debian() -> bool:
    try:
        return platform.freedesktop_os_release()["ID"] == "debian" and os.geteuid() == 0
    except OSError:
        return False


if __name__ == "__main__":
    prepare("test")
    install_browser()
    os.chdir(ROOT)
    # Much of the time goes on waiting for Ray, so two files run at once.
    become("pytest", "--numprocesses=2", "--dist=loadfile", *sys.argv[1:])
