import pytest

from tests.evaluation.towns import write_town


@pytest.fixture
def town(tmp_path):
    return write_town(tmp_path / "town")
