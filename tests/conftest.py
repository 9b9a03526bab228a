"""What the tests of the node and of the command line share."""

import os
from pathlib import Path

import pytest

DATA = Path(os.environ.get("PEOPLE_TRACKER_DATA", Path(__file__).parents[2] / "shared/data"))


@pytest.fixture
def data():
    """Finds third-party files, or skips the test where they are absent."""

    def find(relative):
        path = (DATA / relative).resolve()
        if not path.exists():
            stop = pytest.fail if "PEOPLE_TRACKER_REQUIRE_DATA" in os.environ else pytest.skip
            stop(f"{path} is absent; set PEOPLE_TRACKER_DATA")
        return path

    return find
