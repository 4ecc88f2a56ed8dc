"""Everything that the commands print. Users' text is never read as markup, and cannot move the cursor."""

from __future__ import annotations

import logging
import re
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from wearplan.reporting.summaries import Summary, Table


def harmless(text: str) -> str:
    return re.sub("[\x00-\x09\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]", lambda match: ascii(match[0])[1:-1], text)


def say(text: str) -> None:
    """To standard error, over any progress line."""
    print(("\r\x1b[K" if sys.stderr.isatty() else "") + harmless(text), file=sys.stderr, flush=True)


class Warnings(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        say(f"warning: {record.getMessage()}")


class Status:
    """One line that is rewritten on a terminal, and in a log is repeated every few seconds."""

    def __init__(self) -> None:
        self.shown = time.monotonic() - 4
        self.live = sys.stderr.isatty()

    def show(self, text: str) -> None:
        if time.monotonic() > self.shown + (0.1 if self.live else 5):
            self.shown = time.monotonic()
            print(f"\r\x1b[K{text}" if self.live else text, end="" if self.live else "\n", file=sys.stderr, flush=True)

    def solving(self, seconds: float, cost: float | None, bound: float | None) -> None:
        floor = "" if bound is None else f"   none can cost under {bound:,.2f}"
        self.show(f"{seconds:6.1f} s   best cost {'none yet' if cost is None else f'{cost:,.2f}'}{floor}")

    def stepping(self, done: int, steps: int) -> None:
        self.show(f"{done} of {steps} done")


@contextmanager
def status() -> Iterator[Status]:
    line = Status()
    try:
        yield line
    finally:
        if line.live:
            print("\r\x1b[K", end="", file=sys.stderr, flush=True)


def show(summary: Summary) -> None:
    width = max((len(label) for label, _, _ in summary.facts), default=0)
    for label, value, detail in summary.facts:
        print(harmless(f"{label:<{width}}  {value}" + (f"  ({detail})" if detail else "")))
    for table in summary.tables:
        if table.rows and not table.page_only:
            show_table(table)
    for note in summary.notes:
        print("\n" + harmless(note))


def show_table(table: Table) -> None:
    from rich import box
    from rich.console import Console
    from rich.table import Table as Grid
    from rich.text import Text

    console = Console(highlight=False, width=None if sys.stdout.isatty() else 160)
    grid = Grid(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for at, column in enumerate(table.columns):
        grid.add_column(Text(harmless(column)), justify="right" if table.is_numeric(at) else "left", overflow="fold")
    for row in table.rows:
        grid.add_row(*(Text(harmless(cell)) for cell in row))
    console.print(Text(f"\n{table.title}", "bold red" if table.alert else "bold"), grid, sep="\n")
