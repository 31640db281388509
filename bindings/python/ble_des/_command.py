"""The `ble-des` command."""

import os
import signal
import sys

from . import _native


def main() -> int:
    # The command has its own answer to Ctrl-C. A signal that is ignored stays ignored.
    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, signal.SIG_DFL)
    return _native.command(["ble-des", *sys.argv[1:]], os.path.abspath(sys.argv[0]))
