import os
import tempfile

import pytest

# Several test processes share the cores.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")


@pytest.fixture(scope="session", autouse=True)
def private_cache():
    """Keep the tests out of the user's own cache folder."""
    with tempfile.TemporaryDirectory() as folder, pytest.MonkeyPatch.context() as patch:
        patch.setenv("FLOWSHEET_CACHE", os.environ.get("FLOWSHEET_CACHE", folder))
        yield
