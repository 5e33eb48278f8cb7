"""Workbooks in the formats xls and ods."""

import bz2
import io
import zipfile
from datetime import date

import numpy as np
import pytest
import xlwt

from swarmgap.model.core.errors import InputError
from swarmgap.model.data import files
from swarmgap.model.data.assets import read_bounds

ERRORS = {"#DIV/0!": 0x07, "#N/A": 0x2A}
ROWS = [
    ["Prices"],
    [],
    [None, "Date", "Nestlé", 7203],
    [None, date(2024, 3, 13), 12.5, 1000],
    [None, date(2024, 3, 14), 25, 1250.5],
    [None, date(2024, 3, 15), 20, 2501],
]


def xls(**sheets):
    book, saved = xlwt.Workbook(), io.BytesIO()
    for title, rows in sheets.items():
        page = book.add_sheet(title)
        for i, row in enumerate(rows):
            for j, value in enumerate(row):
                if value in ERRORS:
                    page.row(i).set_cell_error(j, ERRORS[value])
                elif value is not None:
                    form = "YYYY-MM-DD" if isinstance(value, date) else "general"
                    page.write(i, j, value, xlwt.easyxf(num_format_str=form))
    book.save(saved)
    return saved.getvalue()


def ods(**sheets):
    def cell(value):
        if value is None:
            return "<table:table-cell/>"
        if value in ERRORS:
            kind = '"string" office:string-value="" calcext:value-type="error"'
        elif isinstance(value, str):
            kind = '"string"'
        else:
            attribute = (
                '"date" office:date-value' if type(value) is date else '"float" office:value'
            )
            kind = f'{attribute}="{value}"'
        shown = f"<text:p>{value}</text:p>"
        return f"<table:table-cell office:value-type={kind}>{shown}</table:table-cell>"

    tables = (
        f'<table:table table:name="{title}">'
        + "".join(f"<table:table-row>{''.join(map(cell, row))}</table:table-row>" for row in rows)
        + "</table:table>"
        for title, rows in sheets.items()
    )
    with zipfile.ZipFile(saved := io.BytesIO(), "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest:manifest/>")
        archive.writestr(
            "content.xml", f"<office:spreadsheet>{''.join(tables)}</office:spreadsheet>"
        )
    return saved.getvalue()


@pytest.fixture(params=[xls, ods])
def book(request):
    return request.param


def test_prices(load, book):
    returns = load(book(About=[["Ours"]], Milan=ROWS), return_type="simple")
    np.testing.assert_allclose(returns, [[1, 0.2505], [-0.2, 1]])
    assert (list(returns), list(returns.index.day)) == (["Nestlé", "7203"], [14, 15])


def test_a_formula_error_is_no_empty_cell(load, refusal, book, tmp_path):
    def spoiled(cell):
        return book(Milan=[[cell if value == 25 else value for value in row] for row in ROWS])

    assert "row 5, column Nestlé: '#DIV/0!' is not a number" in refusal(spoiled("#DIV/0!"))
    assert load(spoiled("#N/A"))["Nestlé"].iloc[0] == 0
    (path := tmp_path / "b").write_bytes(book(B=[["asset", "max"], ["A", 0.5], ["B", "#DIV/0!"]]))
    with pytest.raises(InputError, match="row 3, column max: '#DIV/0!'"):
        read_bounds(path)


def test_the_size_limit(refusal, book, monkeypatch):
    monkeypatch.setattr(files, "MAX_CELLS", 8)
    assert "limits are" in refusal(book(Milan=ROWS))


def test_a_damaged_workbook(refusal, book):
    assert "cannot be read" in refusal(book(Milan=ROWS)[:700])


@pytest.mark.parametrize("level", range(1, 10))
def test_each_level_of_bzip2(load, level):
    assert load(bz2.compress(b"A\n4\n5\n10\n", level), return_type="simple")["A"][2] == 1
