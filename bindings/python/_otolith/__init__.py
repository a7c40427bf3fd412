"""The compiled bridge, and the `otolith` command. They stand apart so that the command starts without numpy."""

import os
import signal
import sys

from . import bridge


def main() -> int:
    """Runs the command on this process's arguments."""
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    return bridge.command(os.path.abspath(sys.argv[0]), sys.argv[1:])
