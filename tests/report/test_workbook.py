"""The workbook, as a spreadsheet program reads it."""

import openpyxl
import pandas as pd
import pytest

import ridesim
from ridesim.wording.opening import opening
from tests.report.test_report import HOSTILE, placed_town


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    keys = {"city": placed_town(), "policy": ["nearest", "mbp,label==2+2"], "currency": "EUR"}
    return ridesim.size(**keys, serve=0.6, reps=2, jobs=1, out=tmp_path_factory.mktemp("study"))


@pytest.fixture(scope="module")
def sheets(study):
    return pd.read_excel(study.folder / "report.xlsx", sheet_name=None, engine="openpyxl")


def test_the_answer_comes_first(study, sheets):
    assert next(iter(sheets)) == "Answer"
    assert sheets["Answer"].columns[0] == opening(study).answer[0]
    assert sheets["Results"]["Fares earned, €"].tolist() == pytest.approx(study.results["payoff"])
    assert sheets["Results"]["Cars"].tolist() == study.results["fleet"].tolist()


def test_headings_are_plain_and_no_column_is_empty(sheets):
    for sheet in list(sheets.values())[1:]:
        assert sheet.notna().any().all()
        assert not sheet.columns.str.contains(r"_|p90|\.1$").any()


def test_zones_have_names_and_only_the_fleets_that_answer(study, sheets):
    assert study.by_zone["fleet"].nunique() > 2
    assert sheets["By zone"]["Name"].tolist() == [HOSTILE, "=1+1", "東京"] * 2
    assert sheets["By zone"]["Cars"].tolist() == study.results["fleet"].repeat(3).tolist()


def test_no_cell_is_a_formula_or_a_link(study):
    book = openpyxl.load_workbook(study.folder / "report.xlsx")
    cells = [cell for sheet in book for row in sheet.iter_rows() for cell in row]
    assert {"=1+1", "=2+2"} <= {cell.value for cell in cells}
    assert not any(cell.data_type == "f" or cell.hyperlink for cell in cells)
