import io
import re
import warnings

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from dgsi._base.tables.table import read_table, write_rows
from dgsi._base.text import read_text

CLEAN = "run,Größe,mass\na1,1.25,1200.5\na2,2.5,13000.25\na3,-3.125,14\n"
EUROPEAN = CLEAN.replace(",", ";").replace(".", ",")
BODY = CLEAN.partition("\n")[2]


@pytest.fixture
def read(tmp_path):
    def save_and_read(content, **options):
        path = tmp_path / "table.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_table(path, **options)

    return save_and_read


def assert_clean(table):
    assert table.text("run") == ["a1", "a2", "a3"]
    assert table.numbers("Größe").tolist() == [1.25, 2.5, -3.125]
    assert table.numbers("mass").tolist() == [1200.5, 13000.25, 14]


FORMS = {
    "clean": CLEAN,
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "utf-16 with tabs": CLEAN.replace(",", "\t").encode("utf-16"),
    "utf-16 without a mark": CLEAN.encode("utf-16-le"),
    "utf-32": CLEAN.encode("utf-32"),
    "european spreadsheet": (EUROPEAN.replace("run", "Run") + ";;\n").encode("cp1252"),
    "one stray byte": CLEAN.encode().replace("ö".encode(), b"\xf6"),
    "decomposed accent": CLEAN.replace("ö", "o\u0308"),
    "windows line ends": CLEAN.replace("\n", "\r\n"),
    "old mac line ends": CLEAN.replace("\n", "\r"),
    "empty rows": "\n" + CLEAN.replace("\n", "\n,,\n  \n"),
    "title": "Trial 7,,\n,,\n" + CLEAN,
    "title with separators": "Trial 7, spring, north field\n\n" + CLEAN,
    "export details": "Source,Lab\nYear,2024\nRows:,3\n" + CLEAN,
    "comments": "# by hand, in pencil, twice\n" + CLEAN.replace("a2", "# checked\na2"),
    "commented header": "# " + CLEAN,
    "commented header and spaces": "# " + CLEAN.replace(",", "   "),
    "group names": "Label,Measures,\n" + CLEAN,
    "units": "run,Größe,mass\n-,m,kg\n" + BODY,
    "footnote": CLEAN + "\nMeasured in May\n",
    "separator line": "sep=;\n" + EUROPEAN,
    "code fence": f"```csv\n{CLEAN}```\n",
    "spaces": CLEAN.replace(",", " , "),
    "tab after comma": CLEAN.replace(",", ",\t"),
    "bars": CLEAN.replace(",", "|"),
    "trailing separator": CLEAN.replace("\n", ",\n"),
    "row labels": ",run,Größe,mass\n0,a1,1.25,1200.5\n1,a2,2.5,13000.25\n2,a3,-3.125,14\n",
    "write.table": 'run Größe mass\n"1" a1 1.25 1200.5\n"2" a2 2.5 13000.25\n"3" a3 -3.125 14\n',
    "joined files": CLEAN.replace("a3", "\ufeffrun,Größe,mass\na3"),
    "note at the side": CLEAN.replace("1200.5", "1200.5,weighed twice"),
    "quoted decimal commas": "".join(
        '"' + line.replace(";", '","') + '"\n' for line in EUROPEAN.splitlines()
    ),
    "thousands commas": CLEAN.replace("1200.5", '"1,200.5"').replace("13000.25", '"13,000.25"'),
    "thousands points": EUROPEAN.replace("1200", "1.200").replace("13000", "13.000"),
    "thousands spaces": EUROPEAN.replace("1200", "1\xa0200").replace("13000", "13\u202f000"),
    "typographic minus": CLEAN.replace("-", "\u2212"),
    "accountants' minus": CLEAN.replace("-3.125", "(3.125)"),
    "fortran exponent": CLEAN.replace("1200.5", "1.2005D+03"),
    "unit in each cell": "run,Größe,mass\na1,1.25,1200.5 g\na2,2.5,13000.25g\na3,-3.125,14 g\n",
    "percent": CLEAN.replace("2.5,", "250%,"),
}


@pytest.mark.parametrize("key", [None, "run"])
@pytest.mark.parametrize("form", FORMS)
def test_saved_forms_read_like_the_clean_file(read, form, key):
    table = read(FORMS[form], key=key)
    assert len(table.names) == 3
    assert_clean(table)


def test_a_totals_row_is_left_out_with_a_warning(read):
    with pytest.warns(UserWarning, match="line 5.*'Total'"):
        assert_clean(read(CLEAN + "Total,0.625,14214.75\n"))


@pytest.mark.parametrize("separator", ",;\t")
@pytest.mark.parametrize(
    "labels",
    [
        ["# 1", "# 2", "# 3"],
        ["#1", "#2", "#3"],
        ["# north", "# south", "# east"],
        ["a", "# 2", "c"],
        ["min", "mean", "max"],
        ["max", "min", "total"],
        ["low", "base", "max"],
        ["sum", "count", "sum"],
    ],
)
def test_no_row_is_left_out_for_its_label(read, labels, separator):
    rows = [("case", "y"), *zip(labels, "124", strict=True)]
    table = read("".join(separator.join(row) + "\n" for row in rows))
    assert table.text("case") == labels
    assert table.numbers("y").tolist() == [1, 2, 4]


@pytest.mark.parametrize(
    ("content", "column"),
    [
        ("x,sex\nF,m\nB,f\nA,f\n", ["F", "B", "A"]),
        ("x,y\n20°C,3 m/s\n25°C,4 m/s\n", ["20°C", "25°C"]),
        ("x,y\n2024/05/01,\n2024/05/02,2\n2024/05/03,3\n", [f"2024/05/0{d}" for d in "123"]),
        ("x,y\nm,-\nf,2\nm,3\n", ["m", "f", "m"]),
        ("x,y\nplot 1,1\nplot 2,2\nplot 10,\n", ["plot 1", "plot 2", "plot 10"]),
        ("x,y\n# 1,1\n# 2,2\n# 3,\n", ["# 1", "# 2", "# 3"]),
        ("x\n#red\n#blue\n", ["#red", "#blue"]),
    ],
)
def test_data_are_not_taken_for_units_or_notes(read, content, column):
    assert read(content).text("x") == column


@pytest.mark.parametrize(
    ("content", "values", "message"),
    [
        ("x,y\n1,1\n# 2,2\n3,3\n4,4\n", [1, 3, 4], "line 3: left out as a comment"),
        ("x y\n1 1\n# 2 2\n3 3\n4 4\n", [1, 3, 4], "line 3: left out as a comment"),
        ("y\n1\n# 2\n3\n4\n", [1, 3, 4], "line 3: left out as a comment"),
        ("x,y\na,1\n# b,2\nc,3\n", [1, 2, 3], "line 3: read as data"),
        ("a,1\nx,y\nb,2\nc,3\n", [2, 3], "line 1: left out, as it is above the header"),
        ("x,y\n-,-\n1,2\n3,4\n", [2, 4], "line 2: left out as a row of units"),
        ("x,y\na,1\nb,2\nnorth field,\n", [1, 2], "line 4: left out as a note"),
        ("x,y\n1,1\n2,2\n3,4\nTotal,9\n", [1, 2, 4], "line 5: the 'Total' row is left out"),
        ("x;y\na;1\nb;2\nc;4\nMean;2,3\n", [1, 2, 4], "line 5: the 'Mean' row is left out"),
        ("x,y\na,1\nb,2\nc,4\nmax,9\n", [1, 2, 4, 9], "line 5: the 'max' row is read as data"),
    ],
)
def test_a_doubtful_row_gets_a_warning_with_its_line(read, content, values, message):
    with pytest.warns(UserWarning, match=message):
        assert read(content).numbers("y").tolist() == values


def test_each_of_several_summaries_is_checked_against_the_data_alone(read):
    with pytest.warns(UserWarning, match="left out as a summary") as caught:
        table = read("x,y\na,1\nb,2\nc,6\nmin,1\nmean,3\nsd,2.65\nmax,6\n")
    assert table.lines == [2, 3, 4]
    assert len(caught) == 4


PLOTS = "p,1.5,2\nq,2.5,3\nr,3.5,7\ns,4.5,9\nt,5.5,11\n"


@pytest.mark.parametrize(
    "rows",
    [
        PLOTS + "Mean,3.5,6.4\nStd. Dev.,1.58,3.85\nMaximum,5.5,11\n",
        PLOTS + "Total (kg),17.5,32\nAvg.,3.5,6.4\n",
        PLOTS + ",17.5,32\n",
        PLOTS + "All plots,17.5,32\n",
        "Total,17.5,32\n" + PLOTS,
        PLOTS.replace("r,", "North Total,4,5\nr,") + "South Total,13.5,27\nGrand Total,17.5,32\n",
    ],
)
def test_summaries_are_known_by_their_numbers(read, rows):
    with pytest.warns(UserWarning, match="left out"):
        assert read("plot,a,b\n" + rows).text("plot") == list("pqrst")


def test_an_unknown_row_does_not_hide_the_summary_above_it(read):
    with pytest.warns(UserWarning, match="line 7: .* left out|line 8: read as data") as caught:
        table = read("plot,a,b\n" + PLOTS + "Total,17.5,32\nCV,0.45,0.6\n")
    assert table.text("plot") == [*"pqrst", "CV"]
    assert len(caught) == 2


@pytest.mark.parametrize("last", ["total nitrogen,3,4", "u,170,320", "u,17.5,4"])
def test_a_row_that_only_resembles_a_summary_is_data(read, last):
    assert len(read("plot,a,b\n" + PLOTS + last)) == 6


LABELS = ["a", "# 2", "#", "# b", "#c", "min", "Total", "mean", "m", "-", "x", "note to self", "7"]


@settings(derandomize=True, deadline=None, max_examples=300)
@given(st.lists(st.tuples(st.sampled_from(LABELS), st.integers(0, 3)), min_size=1, max_size=6))
def test_every_row_with_a_number_is_read_or_named(tmp_path_factory, rows):
    path = tmp_path_factory.getbasetemp() / "labelled.csv"
    path.write_text("x,y\n" + "".join(f"{label},{value}\n" for label, value in rows))
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        table = read_table(path)
    named = {int(line) for each in caught for line in re.findall(r"line (\d+)", str(each.message))}
    assert named | set(table.lines) == set(range(2, len(rows) + 2))


@pytest.mark.parametrize("cell", ["", "NA", "NaN", "n/a", "#DIV/0!", "#N/A", "failed", "-"])
def test_cells_without_a_value_are_nan_even_in_the_first_row(read, cell):
    table = read(f"run,y\na1,{cell}\na2,2\na3,3\n")
    np.testing.assert_array_equal(table.numbers("y"), [np.nan, 2, 3])


def test_one_column_with_decimal_commas(read):
    assert read("body mass\n1,5\n2\n3,25\n").numbers("Body_Mass").tolist() == [1.5, 2, 3.25]


def test_the_key_finds_a_header_of_numbers(read):
    assert read("run,0,1\na1,5,6\na2,7,8\n", key="run").names == ("run", "0", "1")


def test_text_columns_keep_their_labels(read):
    assert read("x,kind\n1,None\n2,NA\n3,red\n").column("kind").tolist() == ["None", None, "red"]


@pytest.mark.parametrize(
    ("content", "values"),
    [
        ("x,y\n1,1.234\n2,5.678\n", [1.234, 5.678]),
        ("x;y\n1;1,234\n2;5,678\n", [1.234, 5.678]),
        ("x;y\n1,5;1.234\n2;5.678\n", [1234, 5678]),
        ('x,y\n1.5,"1,234"\n2,"5,678"\n', [1234, 5678]),
    ],
)
def test_the_rest_of_the_file_settles_a_doubtful_mark(read, content, values):
    assert read(content).numbers("y").tolist() == values


def test_the_decimal_option_settles_what_the_file_does_not(read):
    content = "x\ty\n1\t1,234\n2\t5,678\n"
    with pytest.raises(ValueError, match=r"line 2, column 'y'.*1234 or 1\.234.*`decimal`"):
        read(content).numbers("y")
    assert read(content, decimal=",").numbers("y").tolist() == [1.234, 5.678]
    assert read(content, decimal=".").numbers("y").tolist() == [1234, 5678]


@pytest.mark.parametrize(
    ("name", "encoding"), [("масса", "cp1251"), ("质量", "gbk"), ("質量データ", "cp932")]
)
def test_other_code_pages_need_the_encoding_option(read, name, encoding):
    content = f"x,{name}\n1,2\n".encode(encoding)
    with pytest.raises(ValueError, match=r"line 1.*`encoding`"):
        read(content)
    assert read(content, encoding=encoding).names == ("x", name)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "is empty"),
        ("x,y\n", "no rows"),
        ("1,2\n3,4\n", "no header"),
        (b"PK\x03\x04\x14", "workbook"),
        ("y,y\n1,2\n", "two columns named 'y'"),
        ("x,z\n1,2\n", "no column 'y', only 'x', 'z'"),
        ("x,y\n1,2\n3,about 4\n5,6\n", "line 3, column 'y': 'about 4' is not a number"),
        ("x,y\n1,2\n3,1_0\n5,6\n", "'1_0' is not a number"),
        ("x,y\n1,2\n3,10³\n5,6\n", "'10³' is not a number"),
        ("x;y\n1;2,5\n3;4.5\n5;6,5\n", "line 3.*decimal mark"),
        ("x,y\n1,2,5\n3,4,5\n", "line 2 has 3 cells"),
        ("x,y,z\n1,2,3\n4,5,6\n7,8", "line 4 has 2 cells"),
        ('y,note\n1,a\n2,"b\n3,c\n4,d\n', "line 3: a quote is opened"),
        ("x,y\n1,2 g\n3,4 kg\n", "'2 g' is not a number"),
        ("x,y\nwidth,depth\n1,2\n3,4\n", "lines 1 and 2 could each be the header"),
    ],
)
def test_refusals_name_the_cause(read, content, message):
    with pytest.raises(ValueError, match=message):
        read(content).numbers("y")


def test_text_keeps_its_line_numbers(tmp_path):
    path = tmp_path / "problem.toml"
    path.write_bytes("```toml\r\nn = 8\r\n```\r\n".encode("utf-16"))
    assert read_text(path).split("\n")[:2] == ["", "n = 8"]


def test_written_text_is_no_formula():
    file = io.StringIO()
    write_rows(file, [["=cmd()", "a;=b", "@x", -1.5, np.int64(-2), np.nan]])
    assert file.getvalue() == "'=cmd(),\"a;=b\",'@x,-1.5,-2,\n"


@settings(derandomize=True, deadline=None, max_examples=100)
@given(
    names=st.lists(st.text("ab=+-@'\",;#<$1é", min_size=1), min_size=1, max_size=4, unique=True),
    values=st.lists(st.floats(), min_size=1, max_size=5),
)
def test_what_is_written_is_read_back(tmp_path_factory, names, values):
    path = tmp_path_factory.mktemp("tables") / "written.csv"
    rows = [[f"a{row}", *[value] * len(names)] for row, value in enumerate(values)]
    with path.open("w", encoding="utf-8", newline="") as file:
        write_rows(file, [["run", *names], *rows])
    table = read_table(path, key="run")
    assert table.names == ("run", *names)
    np.testing.assert_array_equal(table.numbers(names[-1]), values)


def test_a_forgotten_percent_sign_is_pointed_out(read):
    assert read("a,share\n1,12%\n2,0.13\n3,0\n").numbers("share").tolist() == [0.12, 0.13, 0]
    with pytest.warns(UserWarning, match="line 3, column 'share': '13' has no % sign"):
        read("a,share\n1,12%\n2,13\n3,9%\n").numbers("share")
