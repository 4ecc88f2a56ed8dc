"""Run the command line in a process of its own, forked from one that has loaded the libraries, which takes seconds."""

import multiprocessing
import os
import subprocess
import sys
import tempfile
from pathlib import Path

COMMAND = [sys.executable, "-m", "wearplan"]
LOADED = ["wearplan.week.explaining", "wearplan.week.advancing", "wearplan.fitting.fit", "wearplan.reporting.page"]
FORKS = multiprocessing.get_context("forkserver")
FORKS.set_forkserver_preload(LOADED)


def run(*arguments, cwd=None, code=0, env=None):
    """With an `env`, even an empty one, Python is started afresh."""
    arguments = [*map(str, arguments)]
    if env is None:
        done = _forked(arguments, cwd or os.getcwd())
    else:
        done = subprocess.run([*COMMAND, *arguments], cwd=cwd, capture_output=True, text=True, env=os.environ | env)
    assert done.returncode == code, done.stderr
    assert "Traceback" not in done.stderr
    return done


def _forked(arguments, cwd):
    with tempfile.TemporaryDirectory() as folder:
        outputs = [Path(folder, name) for name in ("stdout", "stderr")]
        process = FORKS.Process(target=_main, args=(arguments, cwd, outputs))
        process.start()
        process.join()
        return subprocess.CompletedProcess(arguments, process.exitcode, *(path.read_text() for path in outputs))


def _main(arguments, cwd, outputs):
    from wearplan.cli.main import main

    for number, path in enumerate(outputs, 1):
        os.dup2(os.open(path, os.O_WRONLY | os.O_CREAT), number)
    os.chdir(cwd)
    sys.argv = ["wearplan", *arguments]
    main()
