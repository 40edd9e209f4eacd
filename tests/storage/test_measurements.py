import pytest

from tadcli.errors import InputError
from tadcli.storage.measurements import read_measurements

HEADER = "beta,u_s,u_s_err,u_t,u_t_err"
ROWS = "6.0,0.8795,0.0011,0.9762,0.0003\n9,0.9311,0.0005,0.9866,0.0002\n"
CLEAN = f"{HEADER}\n{ROWS}"
EXPECTED = [
    {"beta": 6.0, "u_s": 0.8795, "u_s_err": 0.0011, "u_t": 0.9762, "u_t_err": 0.0003},
    {"beta": 9.0, "u_s": 0.9311, "u_s_err": 0.0005, "u_t": 0.9866, "u_t_err": 0.0002},
]


@pytest.fixture
def read(tmp_path):
    def read(text, encoding="utf-8"):
        path = tmp_path / "my data [1].csv"
        path.write_bytes(text.encode(encoding))
        return read_measurements(path)

    return read


def without_lines(table):
    return [{key: row[key] for key in row if key != "line"} for row in table.rows]


FORMS = {
    "clean": CLEAN,
    "semicolons and decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "tabs": CLEAN.replace(",", "\t"),
    "tabs and decimal commas": CLEAN.replace(",", "\t").replace(".", ","),
    "aligning tabs": f"{HEADER.replace(',', chr(9))}\n{ROWS.replace(',', chr(9) * 2)}",
    "spaces": CLEAN.replace(",", "   "),
    "spaces after commas": CLEAN.replace(",", ", "),
    "quoted decimal commas": HEADER
    + '\n"6,0","0,8795","0,0011","0,9762","0,0003"\n9,"0,9311","0,0005","0,9866","0,0002"',
    "title": f"Mean links u_s and u_t against beta, run 3\n\n{CLEAN}",
    "title of numbers": f"8 8 8 16 lattice\n{CLEAN}",
    "comments": f"# a remark\n{CLEAN.replace('0.0003', '0.0003  # short, noisy')}% the end\n",
    "commented headings": f"# {CLEAN}".replace(",", " "),
    "commented headings with commas": f"# {HEADER}\n{ROWS.replace(',', ' ')}",
    "empty rows": CLEAN.replace("\n", "\n\n,,,,\n"),
    "trailing separators": CLEAN.replace("\n", ",,\n"),
    "letter case": CLEAN.upper(),
    "other headings": f"β,us,err,ut,error\n{ROWS}",
    "column order": "u_t,u_t_err,note,beta,u_s_err,u_s\n"
    "0.9762,0.0003,a b,6,0.0011,0.8795\n0.9866,0.0002,,9,0.0005,0.9311",
    "brackets": "beta u_s u_t\n6 0.8795(11) 0.9762(3)\n9 0.9311 (5) 9.866(2)e-1",
    "brackets alone": "6 0.8795(11) 0.9762(3)\n9 0.9311(0.0005) 0.9866(2)",
    "plus or minus": "beta;u_s;u_t\n6;0.8795 ± 0.0011;0.9762+/-0.0003\n9;0.9311(5);0.9866(2)",
    "Fortran": CLEAN.replace("0.0011", "1.1D-3").replace("0.0005", "5.0d-04"),
    "no headings": ROWS,
    "repeated headings": CLEAN.replace("\n9,", f"\n{HEADER}\n9,"),
    "line breaks in cells": 'beta,u_s,"u_s\nerr",u_t,u_t_err,note\n'
    + ROWS.replace("0.0003", '0.0003,"run 2,\nthe ""long"" one"'),
    "ditto marks": f"{HEADER},note\n" + ROWS.replace("\n", ',"\n'),
    "Windows": "\ufeff" + CLEAN.replace("\n", "\r\n"),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_rows(read, form):
    assert without_lines(read(FORMS[form])) == EXPECTED


def test_lines_are_counted_through_a_cell_with_line_breaks(read):
    assert [row["line"] for row in read(FORMS["line breaks in cells"]).rows] == [3, 5]


def test_utf16(read):
    assert without_lines(read(FORMS["tabs"], "utf-16")) == EXPECTED


def test_what_is_assumed_is_said(read):
    assert read(CLEAN).notes == []
    assert "no headings" in read(ROWS).notes[0]
    assert "line 1" in read(FORMS["title"]).notes[0]


def test_the_flags_of_evolve_are_kept(read):
    (row,) = read(f"{HEADER},tunnelled,chi,self_consistent\n6,0.88,0.001,0.97,0.001,True,2,").rows
    assert (row["tunnelled"], row["chi"], "self_consistent" in row) == (True, 2, False)


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("7,0.9,0.001,0.98", "u_t_err is missing"),
        ("7,0.9,,0.98,0.001", "u_s_err is missing"),
        ("7,0.9O,0.001,0.98,0.001", "u_s = 0.9O is not a number"),
        ("7,nan,0.001,0.98,0.001", "u_s = nan is not a number"),
        ("-7,0.9,0.001,0.98,0.001", "beta = -7 is not a positive"),
        ("1e999,0.9,0.001,0.98,0.001", "beta = inf is not a positive"),
        ("7,0.9,0,0.98,0.001", "u_s_err = 0 is not a positive"),
        ("7,2.7,0.001,0.98,0.001", "u_s = 2.7 is not a tadpole factor"),
        ("7,0.9,0.98,0.001,0.001", "u_s_err = 0.98 cannot be"),
        ("7,0.9(1),0.001,0.98,0.001", "both in its cell and in u_s_err"),
        ("7,0,9,0,001,0,98,0,001", "semicolons"),
        ("#N/A,0.9,0.001,0.98,0.001", "beta = #N/A is not a number"),
        ("#DIV/0!,0.9,0.001,0.98,0.001", "beta = #DIV/0! is not a number"),
        ("#####,0.9,0.001,0.98,0.001", "beta is missing"),
        ("total", "beta = total is not a number"),
    ],
)
def test_no_row_is_dropped_in_silence(read, row, cause):
    with pytest.raises(InputError, match=f"line 4: .*{cause}"):
        read(CLEAN + row)


def test_a_faulty_first_row_is_not_taken_for_a_title(read):
    with pytest.raises(InputError, match="line 2"):
        read(f"{HEADER}\nsix,a,b,c,d\n{ROWS}")
    with pytest.raises(InputError, match="line 1"):
        read(f"6,?,?,?,0.001\n{ROWS}")
    with pytest.raises(InputError, match="line 2"):
        read(f"7,0.9,0.001,0.98,0.001\n{CLEAN}".replace(HEADER, "beta,u_t,u_t_err,u_s,u_s_err"))


def test_all_faults_are_reported_at_once(read):
    with pytest.raises(InputError, match=r"(?s)line 4.*line 5"):
        read(CLEAN + "x\ny\n")
    with pytest.raises(InputError, match=r"line 23: .*\nThere are 5 more faulty lines"):
        read(CLEAN + "x\n" * 25)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "no table"),
        (HEADER, "0 measurements"),
        (f"a,b,c,d,e\n{ROWS}", "not known headings"),
        (f"{HEADER},u_s\n{ROWS}", "u_s heads two columns"),
    ],
)
def test_tables_that_cannot_be_read(read, text, cause):
    with pytest.raises(InputError, match=cause):
        read(text)
