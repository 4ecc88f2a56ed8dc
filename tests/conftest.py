import gc
import importlib.util
import logging
import math
import os
import sys
from collections import defaultdict

import pytest
from wearplan.solvers.memory import OBJECTS_PER_COLLECTION


def pytest_addoption(parser):
    parser.addoption("--native", metavar="FILE", help="test this build of the annealer, not the installed one")
    parser.addoption("--thorough", action="store_true", help="also the slow tests, and every seed")


def pytest_configure(config):
    os.environ["WEARPLAN_STRICT"] = "1"
    gc.set_threshold(OBJECTS_PER_COLLECTION)  # as on the command line
    if path := config.getoption("--native"):
        source = importlib.util.spec_from_file_location("wearplan.search._native", path)
        sys.modules[source.name] = importlib.util.module_from_spec(source)
        source.loader.exec_module(sys.modules[source.name])


@pytest.fixture(autouse=True)
def _rehearse_only_where_asked(request, monkeypatch):
    """A rehearsal takes seconds, and may trade the model's optimum for a plan that can be carried out."""
    if not request.node.get_closest_marker("rehearsed"):
        monkeypatch.setattr("wearplan.planning.finding.looks_ahead", lambda *_: False)


@pytest.fixture(autouse=True)
def _hear_warnings():
    """Importing a benchmark silences them."""
    logging.getLogger("wearplan").setLevel(logging.NOTSET)


def pytest_collection_modifyitems(config, items):
    if not config.getoption("--thorough"):
        cases = defaultdict(list)
        for item in items:
            cases[item.path, item.originalname].append(item)
        kept = {item for own in cases.values() for item in own[: _usual_cases(own)]}
        config.hook.pytest_deselected(items=[item for item in items if item not in kept])
        items[:] = [item for item in items if item in kept]


def _usual_cases(cases):
    """So many of a test's cases are always run. Of drawn plants, which each take a solve, that is the first third."""
    if marker := cases[0].get_closest_marker("thorough"):
        return marker.kwargs.get("after", 0)
    return math.ceil(len(cases) / 3) if "seed" in cases[0].fixturenames else len(cases)


def pytest_collection_finish():
    """The libraries' own objects are many, and every collection of garbage would walk them again."""
    gc.freeze()
