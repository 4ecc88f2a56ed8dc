"""The one way that studies run in parallel: on Dask, in local processes or on an existing cluster."""

from __future__ import annotations

import logging
import secrets
import subprocess
import sys
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar

from wearplan.errors import InputError, WearplanError
from wearplan.solvers.cores import cores
from wearplan.solvers.process import python_child
from wearplan.spec.arguments import check_count

T = TypeVar("T")
LOOPBACK = "127.0.0.1"
LOCAL_WORKER = Path(__file__).with_name("local_worker.py")


@dataclass(frozen=True)
class Workers:
    """So many local processes, by default one for each core, or the cluster of the `scheduler` at an address."""

    count: int | None = None
    scheduler: str | None = None

    def __post_init__(self) -> None:
        if self.count is not None:
            check_count("workers", self.count, 1024)

    def local(self, tasks: int) -> int:
        return min(self.count or cores(), tasks)

    def here(self, tasks: int) -> bool:
        """One task at a time needs no other process."""
        return self.scheduler is None and self.local(tasks) <= 1

    def run(self, task: Callable[[int], T], numbers: Sequence[int], on_done: Callable[[int, T], None]) -> None:
        """Call `on_done` once for each number, as its task finishes. Dask runs a lost worker's tasks again."""
        if self.here(len(numbers)) or not numbers:
            for number in numbers:
                on_done(number, task(number))
            return
        import distributed

        with self._client(len(numbers)) as (client, alive):
            study = secrets.token_hex(8)
            waiting = {client.submit(task, number, key=f"wearplan-{study}-{number}"): number for number in numbers}
            try:
                while waiting:
                    for future in [future for future in waiting if future.status not in ("pending", "lost")]:
                        try:
                            result = future.result(timeout=5)
                        except TimeoutError:  # its worker went before the result was fetched
                            continue
                        on_done(waiting.pop(future), result)
                    if not alive():
                        raise WearplanError("the Dask workers or their scheduler stopped; continue with --resume")
                    time.sleep(0.05)
            except (distributed.KilledWorker, distributed.CancelledError) as error:
                raise WearplanError(f"Dask could not finish a task ({error}); continue with --resume") from None

    @contextmanager
    def _client(self, tasks: int) -> Iterator[tuple[Any, Callable[[], bool]]]:
        import distributed

        with ExitStack() as stack:
            address = self.scheduler
            processes = []
            if address is None:
                # Workers are started as commands, so that a user's script needs no `if __name__ == "__main__"`.
                options = {
                    "host": LOOPBACK,
                    "dashboard_address": f"{LOOPBACK}:0",
                    "scheduler_kwargs": {"dashboard": False},
                }
                address = stack.enter_context(
                    distributed.LocalCluster(n_workers=0, silence_logs=logging.CRITICAL, **options)
                ).scheduler_address
                processes = [stack.enter_context(closing(_LocalWorker(address))) for _ in range(self.local(tasks))]
            try:
                client = stack.enter_context(distributed.Client(address, timeout=10, set_as_default=False))
            except (OSError, ValueError) as error:
                raise InputError(f"no Dask scheduler answers at {address} ({error}); check --scheduler") from None
            yield client, lambda: client.status != "closed" and (not processes or any(p.alive() for p in processes))


class _LocalWorker:
    def __init__(self, address: str) -> None:
        command = [str(LOCAL_WORKER), address, "--host", LOOPBACK]
        # A worker serves HTTP even with no dashboard, and on every interface unless it is told an address.
        command += ["--no-dashboard", "--dashboard-address", f"{LOOPBACK}:0"]
        command += ["--nthreads", "1", "--no-nanny", "--memory-limit", "0", "--death-timeout", "60"]
        quiet = subprocess.DEVNULL
        self.process = python_child(command, sys.path, stdin=subprocess.PIPE, stdout=quiet, stderr=quiet)

    def alive(self) -> bool:
        return self.process.poll() is None

    def close(self) -> None:
        self.process.kill()
        self.process.communicate()
