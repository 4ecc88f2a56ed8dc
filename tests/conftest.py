import gc
import importlib.util
import os
import sys

import pytest


def pytest_addoption(parser):
    parser.addoption("--native", metavar="FILE", help="test this build of the annealer, not the installed one")


def pytest_configure(config):
    os.environ["WEARPLAN_STRICT"] = "1"
    gc.set_threshold(100_000)  # as on the command line, where collecting among the libraries' objects is slow
    if path := config.getoption("--native"):
        source = importlib.util.spec_from_file_location("wearplan.search._native", path)
        sys.modules[source.name] = importlib.util.module_from_spec(source)
        source.loader.exec_module(sys.modules[source.name])


@pytest.fixture(autouse=True)
def _rehearse_only_where_asked(request, monkeypatch):
    """A rehearsal takes seconds, and may trade the model's optimum for a plan that can be carried out."""
    if not request.node.get_closest_marker("rehearsed"):
        monkeypatch.setattr("wearplan.planning.finding.looks_ahead", lambda *_: False)


def pytest_collection_finish():
    """The libraries' own objects are many, and every collection of garbage would walk them again."""
    gc.freeze()
