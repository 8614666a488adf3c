"""Set up, then run the `streamentropy` command: `python3 scripts/run.py demo`."""

import sys

from environment import become, prepare

if __name__ == "__main__":
    prepare("formats,plot")
    become("streamentropy", *sys.argv[1:])
