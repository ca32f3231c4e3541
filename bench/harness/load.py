"""Whether other work shared the machine while a table was measured."""

import os
import time
from pathlib import Path


def others_seconds() -> float:
    """The machine's processor time so far, less that of this process and of the children that have ended."""
    user, nice, system = map(int, Path("/proc/stat").read_text().split()[1:4])
    return (user + nice + system) / os.sysconf("SC_CLK_TCK") - sum(os.times()[:4])


class OtherWork:
    """The load average would not do: it still holds the build that came before, and nothing that starts later."""

    def __init__(self) -> None:
        self.restart()

    def restart(self) -> None:
        self.start = time.monotonic()
        self.before = others_seconds()

    def cores(self) -> float:
        """How many it has kept busy since the start, on average."""
        return (others_seconds() - self.before) / (time.monotonic() - self.start)
