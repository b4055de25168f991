import pytest

from solvers.linear import block_lu, small


@pytest.fixture(params=["lapack", "superlu", "compiled"])
def method(request: pytest.FixtureRequest, monkeypatch: pytest.MonkeyPatch) -> str:
    """Send matrices of any size down each of the three paths."""
    if request.param == "compiled":
        monkeypatch.setattr(block_lu, "SMALL_ROWS", -1)
        monkeypatch.setattr("solvers.linear.compiled.partition.SMALLEST_BLOCK", 2)
    else:
        monkeypatch.setattr(small, "DENSE_ROWS", 10**6 if request.param == "lapack" else 0)
        monkeypatch.setattr(small, "DENSE_FILL", 1.0)
    return request.param
