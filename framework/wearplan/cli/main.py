"""The `wearplan` command, and its exit codes."""

import atexit
import gc
import logging
import os
import sys
from typing import Annotated

import typer

import wearplan
from wearplan.cli import files, learning, planning, signals, streams, week
from wearplan.cli.terminal import Warnings, say
from wearplan.errors import InputError, NoPlanError, WearplanError
from wearplan.solvers.memory import OBJECTS_PER_COLLECTION

# Rich would double the time that --help takes.
app = typer.Typer(rich_markup_mode=None, pretty_exceptions_enable=False, add_completion=False, no_args_is_help=True)
for command in (
    *(files.init, files.check, planning.solve, week.explain, week.evaluate, week.compare, week.advance),
    *(planning.risk, planning.roll),
    *(learning.fit, learning.update, learning.train, learning.estimate, learning.tune),
    *(files.report, files.export, files.schema, files.plugins),
):
    app.command()(command)


def _version(asked: bool) -> None:
    if asked:
        print(f"wearplan {wearplan.__version__}")
        raise typer.Exit


@app.callback()
def _root(
    version: Annotated[
        bool, typer.Option("--version", callback=_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """Plan production and maintenance together for a batch plant whose equipment wears.

    Exit codes: 0 done, 2 bad input, 3 no plan, 130 interrupted. Set WEARPLAN_TRACEBACK=1 to see tracebacks.
    """


def main() -> None:
    streams.forgive_failures()
    signals.listen()
    logging.getLogger("wearplan").addHandler(Warnings())
    # Collecting garbage among the libraries' million objects would add a second to start-up and exit.
    gc.set_threshold(OBJECTS_PER_COLLECTION)
    atexit.register(gc.freeze)
    try:
        app(prog_name="wearplan")
    except SystemExit as done:
        failure = streams.output_failure()
        if done.code or failure is None or isinstance(failure, BrokenPipeError):  # its reader has seen enough
            raise
        say(f"error: standard output cannot be written ({failure.strerror}); send it elsewhere")
        sys.exit(2)
    except Exception as error:
        if os.environ.get("WEARPLAN_TRACEBACK"):
            raise
        known = isinstance(error, WearplanError)
        say(
            f"error: {error}"
            if known
            else f"internal error ({type(error).__name__}: {error}); WEARPLAN_TRACEBACK=1 shows where"
        )
        sys.exit(2 if isinstance(error, InputError) else 3 if isinstance(error, NoPlanError) else 1)
