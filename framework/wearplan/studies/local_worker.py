"""A Dask worker that ends with its parent, however that ends. It is run as a script, with the worker's arguments."""

import os
import runpy
import threading


def _end_with_the_parent(pipe: int) -> None:
    """The parent never writes to the pipe, and the system closes it."""
    os.read(pipe, 1)
    os._exit(0)


if __name__ == "__main__":
    threading.Thread(target=_end_with_the_parent, args=(0,), daemon=True).start()
    runpy.run_module("distributed.cli.dask_worker", run_name="__main__", alter_sys=True)
