import pytest

from grid_dtd.store import publication


@pytest.fixture(autouse=True)
def _no_wait_for_readers(monkeypatch):
    monkeypatch.setattr(publication, "GRACE_SECONDS", 0)
