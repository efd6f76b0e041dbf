import os

import pytest


@pytest.fixture(scope="session", autouse=True)
def own_cache_folder(tmp_path_factory):
    """No test, and no command that it starts, writes to the user's cache."""
    os.environ["RECOUPLE_CACHE_DIR"] = str(tmp_path_factory.mktemp("cache"))
    os.environ.pop("RECOUPLE_NO_CACHE", None)
