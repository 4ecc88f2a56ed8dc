"""A solver in a process of its own, which can be ended at any moment. Only our own two ends use the pipes."""

from __future__ import annotations

import os
import pickle
import queue
import subprocess
import sys
import threading
from contextlib import suppress
from pathlib import Path
from typing import Any

SERVING = Path(__file__).with_name("serving.py")


def child(command: list[str], **options: Any) -> subprocess.Popen[bytes]:
    """A process that Ctrl-C does not reach, so that we can save what it has found before we end it."""
    if sys.platform == "win32":
        return subprocess.Popen(command, creationflags=subprocess.CREATE_NEW_PROCESS_GROUP, **options)
    return subprocess.Popen(command, start_new_session=True, **options)


def python_child(arguments: list[str], paths: list[str], **options: Any) -> subprocess.Popen[bytes]:
    """It imports from `paths`, and its array libraries keep to one thread."""
    threads = dict.fromkeys(("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"), "1")
    environment = os.environ | threads | {"PYTHONPATH": os.pathsep.join(filter(None, paths))}
    return child([sys.executable, "-P", *arguments], env=environment, **options)


class Worker:
    """Serves the function `run` of `script`. Its messages arrive in `answers`, and the last is ("gone",)."""

    def __init__(self, script: Path) -> None:
        pipe = subprocess.PIPE
        errors = None if sys.stderr else subprocess.DEVNULL  # pythonw has no streams
        self.process = python_child([str(SERVING), str(script)], sys.path[1:], stdin=pipe, stdout=pipe, stderr=errors)
        self.answers: queue.SimpleQueue[tuple[Any, ...]] = queue.SimpleQueue()
        self.owner = os.getpid()
        threading.Thread(target=self._listen, daemon=True).start()

    def _listen(self) -> None:
        assert self.process.stdout
        with self.process.stdout as pipe, suppress(EOFError, OSError, pickle.UnpicklingError):
            while True:
                self.answers.put(pickle.load(pipe))
        self.answers.put(("gone",))

    def send(self, message: Any) -> None:
        assert self.process.stdin
        with suppress(OSError):  # the listener reports that it has gone
            pickle.dump(message, self.process.stdin)
            self.process.stdin.flush()

    def end(self) -> None:
        self.process.kill()
        self.process.wait()
        assert self.process.stdin
        with suppress(OSError):
            self.process.stdin.close()
