import pytest

from derive.system.errors import InputError
from derive.system.fields.durations import read_durations


@pytest.fixture
def read(tmp_path):
    def read_(text, column=None):
        (tmp_path / "times").write_text(text)
        return read_durations(tmp_path / "times", column)

    return read_


@pytest.mark.parametrize(
    ("text", "column", "unit"),
    [
        ("0.25\n0\n62\n", None, ""),
        ("id;x\n1;0,25\n2;0\n3;62\n", "2", ""),
        ("path,latency_ms\n/,250\n/,0\n/,62000\n", None, "ms"),
        ("id,latency\n-,ms\n1,250\n2,0\n3,62000\n", "latency", "ms"),
        ("id,t\n1,250ms\n2,0:00:00\n3,1m2s\n", "t", "s"),
        ("".join(f'{{"at": 1709294400, "a": {{"d": {d}}}}}\n' for d in (0.25, 0, 62)), None, ""),
    ],
    ids=range(6),
)
def test_times_in_seconds(read, text, column, unit):
    found = read(text, column)
    assert (found.seconds.tolist(), found.unit) == ([0.25, 0, 62], unit)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("x\n1\n-1\n", "line 3: '-1'"),
        ("x\n1\n2 apples\n", "line 3"),
        ("a,b\n1,2\n", "say which with column=NAME"),
        ("", "empty"),
    ],
)
def test_bad_files(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)
