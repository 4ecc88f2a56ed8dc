"""The far end of a `Worker`: a script that imports nothing of wearplan, and calls `run` of the file that it is given.

`run(request, send, offers)` is called for each dictionary that comes on standard input. Anything else that comes is
added to `offers` while it runs. What it passes to `send` goes back on standard output. An error in Python is sent
as "failed", since no exit code tells it from a crash on every system.
"""

import os
import pickle
import queue
import runpy
import signal
import sys
import threading
from typing import Any


def main() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    answers = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # whatever a solver prints must not end up among the answers
    requests: queue.SimpleQueue[dict[str, Any]] = queue.SimpleQueue()
    offers: list[Any] = []

    def send(*message: Any) -> None:
        try:
            pickle.dump(message, answers)
            answers.flush()
        except OSError:
            os._exit(0)

    def listen() -> None:
        try:
            while True:
                message = pickle.load(sys.stdin.buffer)
                if isinstance(message, dict):
                    offers.clear()
                    requests.put(message)
                else:
                    offers.append(message)
        finally:
            os._exit(0)  # the parent has gone

    try:
        run = runpy.run_path(sys.argv[1])["run"]
        # On Windows, a thread that waits on a pipe can stall the loading of a library, so it starts only now.
        threading.Thread(target=listen, daemon=True).start()
        while True:
            run(requests.get(), send, offers)
    except MemoryError:
        os._exit(1)
    except Exception as error:
        send("failed", f"{type(error).__name__}: {error}")
        os._exit(1)


if __name__ == "__main__":
    main()
