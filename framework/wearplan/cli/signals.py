"""Ctrl-C, SIGTERM and SIGHUP all stop the work, and none of them cuts its saving short."""

from __future__ import annotations

import signal
import time
from types import FrameType

PATIENCE = 30  # seconds, after which another signal is obeyed, in case the saving hangs


class _Listener:
    def __init__(self) -> None:
        self.deaf_until = 0.0

    def __call__(self, number: int, frame: FrameType | None) -> None:
        if time.monotonic() >= self.deaf_until:
            self.hold()
            raise KeyboardInterrupt

    def hold(self) -> None:
        self.deaf_until = time.monotonic() + PATIENCE


_listener = _Listener()


def listen() -> None:
    """A signal that was being ignored stays so, as under nohup."""
    for number in (getattr(signal, name, None) for name in ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK")):
        if number and signal.getsignal(number) != signal.SIG_IGN:
            signal.signal(number, _listener)


def hold_for_saving() -> None:
    _listener.hold()
