"""A virtual environment in `.venv`, made on first use. Needs only the standard library."""

import hashlib
import os
import platform
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
FOLDER = ROOT / ".venv"
PYTHON = FOLDER / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
OLDEST_PYTHON, NEWEST_PYTHON = (3, 11), (3, 14)


def prepare(extra: str) -> None:
    """Install the project with an extra, unless that was done here for this pyproject.toml."""
    if not OLDEST_PYTHON <= sys.version_info[:2] <= NEWEST_PYTHON:
        sys.exit(f"streamentropy needs Python 3.11 to 3.14, and this is {sys.version.split()[0]}")
    if (sys.platform, platform.machine()) == ("darwin", "x86_64"):
        sys.exit("streamentropy needs Ray, which on a Mac needs Apple silicon and an arm64 Python")
    stamp = FOLDER / f"installed-{extra}"
    wanted = hashlib.sha256(bytes(ROOT) + (ROOT / "pyproject.toml").read_bytes()).hexdigest()
    if PYTHON.exists() and stamp.exists() and stamp.read_text() == wanted:
        return
    print(f"Installing into {FOLDER}; only the first run waits for this.", file=sys.stderr)
    if not (PYTHON.exists() and any(PYTHON.parent.glob("pip*"))):
        step("make a virtual environment", sys.executable, "-m", "venv", "--clear", FOLDER)
    pip = (PYTHON, "-m", "pip", "install", "--quiet", "--disable-pip-version-check")
    step("install the dependencies", *pip, "--no-compile", "--editable", f"{ROOT}[{extra}]")
    # pip would compile on one core, and the libraries' own tests too.
    succeeds(PYTHON, "-m", "compileall", "-qq", "-j0", "-x", r"\.venv.*\btests\b", FOLDER / "lib")
    stamp.write_text(wanted)


def step(purpose: str, *command: object) -> None:
    if not succeeds(*command):
        sys.exit(f"Could not {purpose}; the cause is above.")


def succeeds(*command: object) -> bool:
    """Run a command, leaving standard input and output to the job that follows."""
    return not subprocess.call(list(map(str, command)), stdin=subprocess.DEVNULL, stdout=sys.stderr)


def become(module: str, *arguments: str) -> None:
    """Go on as a module of the environment, which then gets any signals."""
    command = [str(PYTHON), "-P", "-m", module, *arguments]
    if os.name == "nt":
        sys.exit(subprocess.call(command))
    os.execv(command[0], command)
