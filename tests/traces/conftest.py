import pytest

from derive.traces.trace_files import Layout, read_trace


@pytest.fixture
def load(tmp_path):
    def load_(text, **layout):
        path = tmp_path / "log"
        path.write_bytes(text if isinstance(text, bytes) else text.encode())
        return read_trace(path, Layout(**layout))

    return load_
