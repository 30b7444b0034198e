import sys

import pytest

from command_line_helpers import cli  # noqa: F401 (a fixture)


@pytest.fixture(autouse=True)
def _close_figures():
    """Keep one test's figures, such as an example's, from the next."""
    yield
    if pyplot := sys.modules.get("matplotlib.pyplot"):
        pyplot.close("all")


def pytest_collection_modifyitems(items):
    # Hypothesis takes constants from the modules loaded so far. Its tests go first, so that the
    # models which other tests load cannot change its examples.
    items.sort(key=lambda item: item.get_closest_marker("hypothesis") is None)
