"""What the library reports to while it runs."""

import logging
from collections.abc import Callable

_log = logging.getLogger("isohalo")


class Listener:
    def __init__(self, level: int, progress: Callable[[str, float], object] | None) -> None:
        self._level = level
        self.progress = progress or (lambda stage, fraction: None)

    def notice(self, message: str) -> None:
        _log.log(self._level, message)
