import pytest

from tests.contract.record import RECORDS, recorded


@pytest.mark.parametrize("path", RECORDS, ids=lambda path: path.stem)
def test_what_was_released_still_holds(path):
    facts = set(RECORDS[path]())
    assert sorted(recorded(path) - facts) == [], "programs written against a release rely on these"
    assert sorted(facts - recorded(path)) == [], "new: add them with `python -m tests.contract.record`"
