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


class Worker:
    """Serves the function `run` of `script`. Its messages arrive in `answers`, and the last is ("gone",)."""

    def __init__(self, script: Path) -> None:
        environment = os.environ | {
            "OPENBLAS_NUM_THREADS": "1",
            "PYTHONPATH": os.pathsep.join(filter(None, sys.path[1:])),
        }
        self.process = subprocess.Popen(
            [sys.executable, "-P", str(SERVING), str(script)],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=environment,
            start_new_session=True,
        )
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
