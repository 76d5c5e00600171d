"""`lossq eval --input`, on tables as spreadsheets save them."""

import gzip
import io
import subprocess
import sys
import tracemalloc
from fractions import Fraction

import pytest

from derive.cli import tabulate
from derive.jobs import measuring, result_column
from derive.system.cell_numbers import read_cell
from derive.system.errors import InputError

NAME = "mm1c.blocking_probability"
CLEAN = "site,rho,capacity\nKöln,0.5,10\nOslo,2,2000\n"
GERMAN = CLEAN.replace(",", ";").replace("0.5", "0,5")
EXPECTED = pytest.approx([1 / 2047, 0.5], rel=1e-14)


@pytest.fixture
def run(cli, tmp_path):
    def on(content, *options, name=NAME):
        path = tmp_path / "in.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return cli("eval", name, "--input", path, *options)

    return on


@pytest.mark.parametrize(
    "content",
    [
        CLEAN,
        *(CLEAN.encode(each) for each in ("utf-8-sig", "utf-16", "utf-16-le", "cp1252", "cp850")),
        CLEAN.replace("\n", "\r\n"),
        CLEAN.replace("\n", "\r"),
        CLEAN.replace(",", "\t"),
        CLEAN.replace(",", " , "),
        CLEAN.replace("\n", ",,\n"),
        GERMAN,
        GERMAN.replace("2000", "2.000"),
        GERMAN.replace("2000", "2\u202f000,00"),
        "sep=;\n" + GERMAN,
        CLEAN.replace("2000", '"2,000"'),
        CLEAN.replace("0.5", '"0,5"'),
        CLEAN.replace("0.5", "50%"),
        CLEAN.replace("0.5", "1/2"),
        CLEAN.replace("0.5", "０．５").replace("Oslo", "Os\0lo"),
        CLEAN.replace("rho,capacity", " ρ , CAPACITY (jobs) "),
        CLEAN.replace("Köln", '"Köln, ""Nord""\nSüd" '),
        "Loss by rho, and capacity\n,,\n\n" + CLEAN.replace("\n", "\n\n,,\n"),
    ],
    ids=range(23),
)
def test_a_table_reads_the_same_however_it_was_saved(run, content):
    assert run(content, "--json").json["value"] == EXPECTED


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp850"])
def test_the_output_keeps_the_tables_own_form(run, tmp_path, encoding):
    out = tmp_path / "in.csv"
    content = "site;rho;capacity\r\nKöln;1,0;3\r\n".encode(encoding)
    assert run(content, "--out", out, "--column", "loss").status == 0
    assert out.read_bytes() == "site;rho;capacity;loss\r\nKöln;1,0;3;0,25\r\n".encode(encoding)


@pytest.mark.parametrize(
    "content",
    [
        '{"site": "Köln", "rho": 0.5, "m": {"capacity": 10}}\n{"m": {"capacity": 2e3}, "rho": "2"}',
        'site="a, b" rho=0.5 capacity=10\nrho=2 capacity=2000\n',
        "rho:0.5\tcapacity:10\nrho:2\tcapacity:2000\n",
        "#Fields: rho capacity\n0.5 10\n2 2000\n",
        'site  rho capacity\n"a b" 0.5 10\nOslo  2   2000\n',
        gzip.compress(CLEAN.encode()),
    ],
    ids=range(6),
)
def test_a_log_is_read_too_but_never_overwritten(run, tmp_path, content):
    assert run(content, "--json").json["value"] == EXPECTED
    assert "write to another file" in run(content, "--out", tmp_path / "in.csv").err


def test_a_log_becomes_a_table(run):
    printed = run('rho=1 capacity=1\nrho=1 capacity=3 site="a, b"\n').out
    assert printed == f'rho,capacity,site,{NAME}\n1,1,,0.5\n1,3,"a, b",0.25\n'


def test_a_row_of_totals_is_pointed_out(run):
    assert "line 4 looks like a row of totals" in run(CLEAN + "Total,2.5,2010\n").err


def test_fixed_values_digits_and_standard_input(cli, monkeypatch):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(b"rho\n0,5\n1\n")))
    run = cli("eval", NAME, "capacity=1", "--input", "-", "--digits", 3)
    assert run.out == f"rho;{NAME}\n0,5;0,333\n1;0,500\n"


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (CLEAN + "x,-1,3\n", "line 4: rho=-1.0 is outside the domain"),
        (CLEAN + "\nx,1,2.5\n", "line 5: capacity=2.5 is outside"),
        (CLEAN + "x,,3\n", "line 4: rho is empty"),
        (CLEAN + "x,1\n", "line 4: capacity is empty"),
        (CLEAN + "x,nan,3\n", "line 4: rho='nan'"),
        (CLEAN + "x,1e-400,3\n", "range of a double"),
        (CLEAN + "x,0,5,3\n", "line 4: it has 4 cells"),
        (CLEAN + '"x,1,3\ny,1,3\n', "line 4: its quotes do not match"),
        (GERMAN + "x;0.5;3\n", "line 4: rho='0.5' is not a number with a decimal comma"),
        ("rho;capacity\n2;1.000\n", "--decimal"),
        ('rho,capacity\n"1,125",3\n', "--decimal"),
        ("rho,capacty\n1,1\n", "Rename 'capacty'"),
        ("Rho,RHO,capacity\n1,2,1\n", "both headed rho"),
        ("", "is empty"),
        (b"PK\x03\x04", "workbook"),
        (CLEAN.encode("utf-16")[:-1], "not valid UTF-16"),
    ],
    ids=range(16),
)
def test_a_bad_row_is_named_and_nothing_is_written(run, tmp_path, content, message):
    out = tmp_path / "out.csv"
    out.write_text("old")
    for found in (run(content), run(content, "--out", out)):
        assert (found.status, found.out) == (2, "")
        assert message in found.err
    assert out.read_text() == "old"
    assert len(list(tmp_path.iterdir())) == 2


@pytest.mark.parametrize(
    ("cell", "mark", "value"),
    [
        ("1,234.5", ".", "1234.5"),
        ("1.234.567,5", ",", "1234567.5"),
        ("1'000", ".", "1000"),
        ("1,00,000", ".", "100000"),
        ("1,125", ",", "1.125"),
        ("−1,5E-3", ",", "-0.0015"),
        ("12,5 %", ",", "0.125"),
    ],
)
def test_cells(cell, mark, value):
    assert read_cell("x", cell, mark) == Fraction(value)


@pytest.mark.parametrize("cell", ["1,23", "0,125", "1,2345", "1 2", "1.2.3", "#DIV/0!", "=1+1"])
def test_a_doubtful_cell_is_refused(cell):
    with pytest.raises(InputError):
        read_cell("x", cell, ".")


@pytest.mark.parametrize("few", [0, 100], ids=["measured code", "reference"])
def test_a_users_formula(run, tmp_path, monkeypatch, few):
    monkeypatch.setattr(tabulate, "_FEW_ROWS", few)
    monkeypatch.setattr(measuring, "_EXAMPLES_BEFORE_EXPORT", 30)
    file = tmp_path / "f.toml"
    file.write_text('[formula.f]\nexpression = "n/N"\nparameters = {N = "[0, 9]", n = "[1, 9]"}')
    assert run("n,N\n1,4\n", "--file", file, name="f").out == "n,N,f\n1,4,0.25\n"
    assert "line 3: f has no finite" in run("n,N\n1,4\n1,0\n", "--file", file, name="f").err


def test_memory_does_not_grow_with_the_table(run, tmp_path, monkeypatch):
    monkeypatch.setattr(result_column, "_BATCH_CELLS", 400)
    peaks = []
    for rows in (2000, 12_000):
        (tmp_path / "big.csv").write_text("a,b,rho,capacity\n" + "x,y,0.5,10\n" * rows)
        tracemalloc.start()
        run(b"", "--input", tmp_path / "big.csv", "--out", tmp_path / "out.csv")
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
        assert (tmp_path / "out.csv").read_text().count("\n") == rows + 1
    assert peaks[1] < peaks[0] + 600_000  # holding the rows would take 3 MB more


def test_a_table_needs_no_sympy(tmp_path):
    (tmp_path / "in.csv").write_text(CLEAN, encoding="utf-8")
    command = [
        sys.executable,
        "-X",
        "importtime",
        "-m",
        "derive",
        "eval",
        NAME,
        "--input",
        "in.csv",
    ]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, check=True)
    assert b"numpy" in done.stderr
    assert b"sympy" not in done.stderr
