import importlib.util
import sys


def pytest_addoption(parser):
    parser.addoption("--native", metavar="FILE", help="test this build of the annealer, not the installed one")


def pytest_configure(config):
    if path := config.getoption("--native"):
        source = importlib.util.spec_from_file_location("wearplan.search._native", path)
        sys.modules[source.name] = importlib.util.module_from_spec(source)
        source.loader.exec_module(sys.modules[source.name])
