#!python
"""Starts the isohalo command, which pip puts inside the package, where it finds the wheel's libraries."""

import importlib.util
import os
import signal
import sys

package = importlib.util.find_spec("isohalo")
if package is None or package.origin is None:
    sys.exit(f"isohalo: error: {sys.executable} does not find the package isohalo; install it again")
os.environ.setdefault("ISOHALO_PYTHON", sys.executable)
# Python ignores these signals, and the command would inherit that.
for number in (signal.SIGPIPE, signal.SIGXFSZ):
    signal.signal(number, signal.SIG_DFL)
os.execv(os.path.join(os.path.dirname(package.origin), "bin", "isohalo"), sys.argv)
