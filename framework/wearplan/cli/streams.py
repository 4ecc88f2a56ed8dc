"""Standard output and error that may be closed or full, without ending the work."""

from __future__ import annotations

import errno
import io
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress


class _Forgiving(io.TextIOWrapper):
    """It notes its first `failure`, and from then on writes into the void."""

    failure: OSError | None = None

    def write(self, text: str) -> int:
        with self._noting():
            super().write(text)
        return len(text)

    def flush(self) -> None:
        with self._noting():
            super().flush()

    @contextmanager
    def _noting(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            self.failure = self.failure or error
            _open_void(self.fileno())


def _open_void(number: int) -> None:
    void = os.open(os.devnull, os.O_RDWR)
    if void != number:
        os.dup2(void, number)
        os.close(void)
    os.set_inheritable(number, True)


def forgive_failures() -> None:
    """One that is closed gets the void, or else the next file to be opened would take its number."""
    if sys.stdin is None:
        _open_void(0)
    for number, name in enumerate(("stdout", "stderr"), 1):
        stream = getattr(sys, name)
        if stream is None:
            _open_void(number)
            stream = _Forgiving(io.FileIO(number, "w", closefd=False), errors="backslashreplace")
            stream.failure = OSError(errno.EBADF, "it is closed")
        elif isinstance(stream, io.TextIOWrapper):
            by_line = stream.line_buffering or stream.write_through
            encoding = stream.encoding
            stream = _Forgiving(stream.detach(), encoding, "backslashreplace", line_buffering=by_line)
            setattr(sys, f"__{name}__", stream)
        setattr(sys, name, stream)


def output_failure() -> OSError | None:
    """Why standard output did not take all that was printed since this was last asked."""
    sys.stdout.flush()
    if not isinstance(sys.stdout, _Forgiving):
        return None
    failure = sys.stdout.failure
    sys.stdout.failure = None
    return failure


@contextmanager
def output_to_stderr() -> Iterator[None]:
    """Some solvers and plugins print as they work, which must not end up in the result on standard output."""
    earlier = output_failure()
    saved = os.dup(1)
    os.dup2(2, 1)
    try:
        yield
    finally:
        with suppress(OSError):
            sys.stdout.flush()
        os.dup2(saved, 1)
        os.close(saved)
        if isinstance(sys.stdout, _Forgiving):
            sys.stdout.failure = earlier
