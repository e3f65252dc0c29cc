"""Tables as spreadsheets and programs save them are read rightly, or refused at the faulty cell."""

import csv
import io
import math
import subprocess
import sys

import pytest
from hypothesis import given
from hypothesis import strategies as st

from hbbo_dsl.syntax import limits
from hbbo_dsl.syntax.diagnostics import ModelError
from hbbo_dsl.syntax.records import Records
from hbbo_dsl.syntax.sheet import Heading, Unusable, read_sheet

CLEAN = 'part,bore [mm],price\n"Stück, 2""",0.5,1234.5\n#4,-1.125,12000\n'
GERMAN = 'part;bore [mm];price\n"Stück, 2""";0,5;1234,5\n#4;-1,125;12000\n'
PARTS = {"part": ['Stück, 2"', "#4"], "bore": [0.5, -1.125], "price": [1234.5, 12000]}
BAD = object()


def sheet(text):
    return read_sheet(text if isinstance(text, bytes) else text.encode(), "t.csv")


def columns(text):
    table = sheet(text)
    return {
        heading.name: [BAD if isinstance(cell, Unusable) else cell for cell in table.cells(column)]
        for column, heading in enumerate(table.headings)
    }


def refusal(read):
    with pytest.raises(ModelError) as caught:
        read()
    [fault] = caught.value.diagnostics
    assert fault.file == "t.csv"
    assert fault.help
    return fault


FORMS = {
    "clean": CLEAN,
    "German": GERMAN,
    "Excel's UTF-8": CLEAN.replace("\n", "\r\n").encode("utf-8-sig"),
    "Excel's ANSI": GERMAN.replace("\n", "\r\n").encode("cp1252"),
    "Excel's Unicode text": GERMAN.replace(";", "\t").encode("utf-16"),
    "line ends converted twice": CLEAN.replace("\n", "\r\r\n"),
    "old line ends": CLEAN.replace("\n", "\r").rstrip(),
    "accents apart": CLEAN.replace("ü", "u\u0308"),
    "declared separator": "sep=;\n" + GERMAN,
    "titles": "Parts, by size, in stock\n\nMay 2024\n" + GERMAN,
    "padded titles": "Parts;;\nAs of;2024;\n;;\n" + GERMAN,
    "comments": '# one, two, three\n# the "best", "dearest" ones; 2\n' + CLEAN,
    "groups above the headings": ",size,\n" + CLEAN,
    "NumPy's headings": "# made by a script\n# " + CLEAN,
    "empty rows": CLEAN.replace("\n", "\n\n,,\n  \n"),
    "empty columns": CLEAN.replace("\n", ",,\n"),
    "a margin": "".join(f";{line}\n" for line in ["", *GERMAN.splitlines()]),
    "a stray separator": CLEAN.replace("1234.5", "1234.5,"),
    "spaces": ' part , bore [ mm ] ,price\n "Stück, 2""" ,\t0.5 , 1234.5\xa0\n#4, -1.125, 12000',
    "English thousands": CLEAN.replace("1234.5", '"1,234.50"').replace("12000", '"12,000"'),
    "German thousands": GERMAN.replace("1234,5", "1.234,50").replace("12000", "12.000"),
}


@pytest.mark.parametrize("form", FORMS)
def test_a_table_means_the_same_however_it_is_saved(form):
    assert columns(FORMS[form]) == PARTS


@given(
    rows=st.lists(
        st.tuples(st.from_regex(r'[b-d][a ,;\t"\n#]{0,5}z', fullmatch=True), st.floats(allow_nan=False)),
        min_size=1,
        max_size=5,
    ),
    notation=st.sampled_from([",.", ";,", ";.", "\t,", "\t."]),
    quoting=st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
)
def test_what_csv_writes_is_read_back_or_said_to_read_two_ways(rows, notation, quoting):
    separator, mark = notation
    stream = io.StringIO()
    written = [(label, repr(value).replace(".", mark)) for label, value in rows]
    csv.writer(stream, delimiter=separator, quoting=quoting).writerows([("name", "value"), *written])
    table = sheet(stream.getvalue())
    assert table.cells(0) == [label for label, _ in rows]
    for cell, (_, value) in zip(table.cells(1), rows, strict=True):
        assert cell == value or (separator != "," and "two ways" in cell.message)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("x\n0,5\n1,5", {"x": [0.5, 1.5]}),
        ("x,y\n0,5\n1,5", {"x": [0, 1], "y": [5, 5]}),
        ("x, a;y, b\n0,5;1,5", {"x, a": [0.5], "y, b": [1.5]}),
        ("k,tags\nA,x;y\nB,z;w", {"k": ["A", "B"], "tags": ["x;y", "z;w"]}),
        ("k;n\na, b;1\nc, d;2", {"k": ["a, b", "c, d"], "n": [1, 2]}),
        ("k\na\nb, c\nd", {"k": ["a", "b, c", "d"]}),
        ("sep=;\nx, y\n0,5", {"x, y": [0.5]}),
        ("sep=,\nx\n1.234", {"x": [1.234]}),
        ("# a, b\nx\n0,5", {"x": [0.5]}),
    ],
)
def test_the_separator_is_told_from_decimal_commas_and_text(text, expected):
    assert columns(text) == expected


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("Runs, in May\nx\n1\n2", {"x": [1, 2]}),
        ("Runs\n\nname\nA\nB", {"name": ["A", "B"]}),
        ("name\nA\nB\nC", {"name": ["A", "B", "C"]}),
        ("x\nn/a\n1\n2", {"x": [BAD, 1, 2]}),
        ("x\nabout 5\n1\n2", {"x": [BAD, 1, 2]}),
        ("x\nA\nB\nC\n1", {"x": [BAD, BAD, BAD, 1]}),
        ("# x\n1\n2", {"x": [1, 2]}),
        ('x\n""\n1\n""\n', {"x": [BAD, 1, BAD]}),
        ("x\n1\n\n2\n\n\n", {"x": [1, BAD, 2]}),
        ('"x","y"\n1,2\n"",""\n', {"x": [1, BAD], "y": [2, BAD]}),
        ("#,k\n1,A\n2,B", {"#": [1, 2], "k": ["A", "B"]}),
        ("# of bolts,y\n1,", {"of bolts": [1], "y": [BAD]}),
        ("#,d\n#3,9\n#4,12", {"#": ["#3", "#4"], "d": [9, 12]}),
        ('"#id","k"\n"A","B"', {"#id": ["A"], "k": ["B"]}),
        ("k,x\n#a,1\nb,2", {"k": ["#a", "b"], "x": [1, 2]}),
        ("x,,z\n1,2,3\n4,5,6", {"x": [1, 4], "": [2, 5], "z": [3, 6]}),
        ("x,y,\n1,2,\n3,4,note", {"x": [1, 3], "y": [2, 4], "": [BAD, "note"]}),
        ("x,y\n,1\n2,\n3,", {"x": [BAD, 2, 3], "y": [1, BAD, BAD]}),
        ("Sales\ncity,2020\nA,1", {"city": ["A"], "2020": [1]}),
        (",1,2\n1,0,5", {"": [1], "1": [0], "2": [5]}),
        ('"0","1"\n4,5', {"0": [4], "1": [5]}),
        ("k,x\nA,1\nB,2\ntotal,9", {"k": ["A", "B", "total"], "x": [1, 2, 9]}),
    ],
)
def test_the_headings_are_found_and_no_row_is_lost(text, expected):
    assert columns(text) == expected


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("1,5E-03", 0.0015),
        ("1,234e3", 1234),
        ("+.5", 0.5),
        ("\u22122e\u22121", -0.2),
        ("0,125", 0.125),
        ("1234.567", 1234.567),
        ("1 234,567", 1234.567),
        ("1\u202f234", 1234),
        ("1'234.5", 1234.5),
        ("1.234.567", 1234567),
        ("1,234,567.5", 1234567.5),
        ("-inf", -math.inf),
        ("0e999", 0),
        ("1e-300", 1e-300),
    ],
)
def test_numbers(text, value):
    assert columns(f"k;x\nA;{text}")["x"] == [value]


@pytest.mark.parametrize(
    ("fault", "texts"),
    [
        ("empty", [""]),
        ("missing", ["n/a", "NaN", "-"]),
        ("percentage", ["12%", "-0,5\xa0%"]),
        ("money", ["$1,200.00", "($5)", "-1,50 €"]),
        ("date", ["2024-01-31", "31.01.24", "1/31/2024 9:30", "12:30:05"]),
        ("truth", ["TRUE", "WAHR", "False"]),
        ("error", ["#DIV/0!", "#NV", "#NAME?", "####", "Err:502"]),
        ("too large", ["1e999", "1E999", "9" * 400]),
        ("too small", ["1e-999", f"0.{'0' * 400}1"]),
        ("two ways", ["1,234", "-12.500"]),
    ],
)
def test_what_is_nearly_a_number_is_neither_a_number_nor_a_label(fault, texts):
    for text in texts:
        [cell] = sheet(f"k;x\nA;{text}").cells(1)
        assert fault in cell.message


@pytest.mark.parametrize(
    "text", ["1_000", "\uff15", "\u0665", "1 2", "12,34,5", "(5)", "5-", "0x10", "1e", '"1\n234"', "5 mm"]
)
def test_anything_else_among_numbers_is_unusable(text):
    assert columns(f"k;x\nA;1\nB;{text}")["x"] == [1, BAD]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("x;y\n1,234;1\n0,5;1", [1.234, 0.5]),
        ("x;y\n1,234;0,5", [1.234]),
        ("x;y\n1.234;1\n0.5;1", [1.234, 0.5]),
        ("x\ty\n1.234\t0.5", [1.234]),
        ("x,y\n1.234,1", [1.234]),
        ("x;y\n1.234;1\n1.234.567;1", [1234, 1234567]),
        ("x;y\n1,234;1\n0.5;1", [BAD, 0.5]),
        ("x;y\n1.234;1\n0,5;1", [BAD, 0.5]),
        ("x;y\n1,234;1\n0,5;1\n0.5;1", [BAD, 0.5, 0.5]),
        ("x;y\n1.234;0,5", [BAD]),
        ("x;item\n1.234;1.1", [BAD]),
        ("x\n1.234\n980", [BAD, 980]),
        ('x,y\n"1,234",1\n0.5,1', [BAD, 0.5]),
        ('x,y\n1.234,"0,5"', [BAD]),
        ('x,y\n"0,5",1', [BAD]),
    ],
)
def test_other_cells_settle_a_mark_before_three_digits_or_it_is_unusable(text, expected):
    assert columns(text)["x"] == expected


def test_a_row_of_units_is_told_to_join_the_headings():
    assert "bore [mm]" in sheet("x,y\nm^2,kg\n1,2").cells(0)[0].help
    assert "bore [mm]" not in sheet("x,y\nabout 5,1\n1,2").cells(0)[0].help


def test_a_heading_gives_a_name_and_a_unit():
    assert sheet('"bore\n[mm]",cost [1],eta [-],x[1],d[m]\n1,2,3,4,5').headings == [
        Heading("bore [mm]", "bore", "mm"),
        Heading("cost [1]", "cost", "1"),
        Heading("eta [-]", "eta", ""),
        Heading("x[1]", "x[1]", ""),
        Heading("d[m]", "d", "m"),
    ]


def test_letter_case_may_differ_if_no_other_heading_matches():
    table = sheet("Bore [mm],ab,AB\n1,2,3")
    names = ["Bore", "bore", "bore [mm]", "ab", "AB", "Ab", "mm"]
    assert [table.find(name) for name in names] == [0, 0, 0, 1, 2, None, None]


def test_labels_are_text_and_each_row_needs_its_own():
    table = sheet("a,b,c\n007,x,p\n1.50,x,\n")
    assert table.labels(0) == ["007", "1.50"]
    assert refusal(lambda: table.labels(1))[:4] == ("'x' already labels line 2", "t.csv", 3, 6)
    assert refusal(lambda: table.labels(2))[:4] == ("this row has no label", "t.csv", 3, 8)


def test_an_unnamed_count_of_the_rows_is_known():
    texts = [",x\n0,5\n1,5", '"",x\n"1",5\n"2",5', ",x\n0,5\n2,5", "n,x\n0,5\n1,5"]
    assert [sheet(text).is_row_count(0) for text in texts] == [True, True, False, False]


def test_a_fault_points_at_its_cell():
    table = sheet('sep=;\r\nTitle\r\n;k;x\r\n\r\n;"a;\r\nb""";  12% \r\n')
    assert str(table.fault(0, 1, "no")).split("\n") == [
        "t.csv:6:8: error: no",
        '  6 | b""";  12% ',
        "    |        ^^^",
    ]
    assert table.fault(None, 1, "no")[2:4] == (3, 4)


@pytest.mark.parametrize(
    ("text", "place", "message"),
    [
        ("", (1, 1), "empty"),
        ("# nothing\n,,\n", (1, 1), "empty"),
        ("Title\na,b\n,\n", (2, 1), "no rows"),
        ("1,2\n3,4", (1, 1), "no headings"),
        ("Title\n0.5,n/a\n3,4", (2, 1), "no headings"),
        ('"1","2"\n"3","4"', (1, 1), "no headings"),
        ('"0,5"\n1', (1, 1), "no headings"),
        ("a,b\n1,2\n3\n", (3, 2), "has 1 cell, but the headings have 2"),
        ("a,b\n1,2\n3,4,5", (3, 5), "has 3 cells"),
        ("a,b\n1,234,5\n2,345,6", (2, 7), "has 3 cells"),
        ("a,b\n1,2\n1,234,\n", (3, 7), "has 3 cells"),
        ("a,b\nA,B\nB,C,D\nC,D", (3, 5), "has 3 cells"),
        ("a,b [m],b [s]\n1,2,3", (1, 9), "'b' already heads column 2"),
        ('a,b\n1,"x\n2,y\n', (2, 3), "not closed"),
        ('a,b\n1,"x\n2,"y"\n', (2, 3), "not closed"),
        ('a,b\n"1"2,3\n', (2, 1), "not closed"),
        ("k;x\nA;1,1\nB;2,2\nSumme;3,3", (4, 7), "total"),
    ],
)
def test_faulty_tables(text, place, message):
    fault = refusal(lambda: sheet(text))
    assert (fault.line, fault.column) == place
    assert message in fault.message


@pytest.mark.parametrize("start", [b"PK\x03\x04", b"\xd0\xcf\x11\xe0"])
def test_a_workbook_is_told_to_be_saved_as_csv(start):
    fault = refusal(lambda: sheet(start + bytes(20)))
    assert "Excel" in fault.message
    assert "CSV" in fault.help


@pytest.mark.parametrize(
    ("piece", "count", "noun"),
    [
        ("1", limits.MAX_TABLE_BYTES, "MB"),
        ("\n", limits.MAX_TABLE_LINES, "lines"),
        (",", limits.MAX_TABLE_CELLS, "cells"),
        (",", limits.MAX_TABLE_COLUMNS, "columns"),
        ("x", csv.field_size_limit(), "characters"),
    ],
)
def test_limits(piece, count, noun):
    message = refusal(lambda: sheet(f"a,b{piece * count}\n1,2")).message
    assert "limit" in message
    assert noun in message


def test_a_wide_table_is_read():
    table = sheet(",".join(f"c{j}" for j in range(1000)) + ("\n" + "1," * 999 + "0.5") * 1000)
    assert table.cells(table.find("c999")) == [0.5] * 1000


def test_no_heavy_library_is_imported():
    code = "import sys, hbbo_dsl.syntax.sheet; sys.exit(bool({'lark', 'sympy', 'pint'} & sys.modules.keys()))"
    subprocess.run([sys.executable, "-c", code], check=True)


@given(st.text("a1.-#;,\t\n", max_size=30))
def test_lines_that_are_only_split_are_read_as_csv_reads_them(text):
    quick, usual = Records(text, "t.csv"), Records(text, "t.csv")
    usual._bare_lines = lambda: None
    assert quick.read() == usual.read()
