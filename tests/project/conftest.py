import pytest

from tests.field import Field


@pytest.fixture
def fresh(tmp_path, monkeypatch):
    """A folder on which nothing has been run."""
    return Field(tmp_path / "field", monkeypatch)


@pytest.fixture
def field(fresh):
    """The same, with six drafts, which have been exported to `elan`."""
    fresh.transcribe()
    fresh.export()
    return fresh
