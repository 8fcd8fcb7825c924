import pytest

from tests.cli.plug_ins import plug_ins  # noqa: F401


@pytest.fixture
def ring(tmp_path, monkeypatch):
    """A working folder with ring.csv, of the nodes A, B and C, and demands.csv, of d1 to d3 from A to B."""
    monkeypatch.chdir(tmp_path)
    (tmp_path / "ring.csv").write_text("a,b,km\nA,B,100\nB,C,100\nC,A,100\n")
    (tmp_path / "demands.csv").write_text("id,source,destinations\nd1,A,B\nd2,A,B\nd3,A,B\n")
    return tmp_path
