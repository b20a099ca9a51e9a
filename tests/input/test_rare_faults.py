"""Which rows a header takes with it, and rare input that must give a result or a clear error."""

import io
import logging

import pytest

import hyperjax as hj
from hyperjax._data import Hints
from hyperjax._input import Options, read_signals, split_by_groups
from hyperjax._support.diagnostics import collected_remarks
from tests.input.helpers import advice


def test_a_row_that_equals_the_header_is_left_out_with_a_note(caplog):
    text = "source,target\nann,bo\nsource,target\nbo,cy\n"
    with caplog.at_level(logging.INFO, "hyperjax"):
        edges = hj.read(io.StringIO(text), strict=True)
    assert list(edges) == [("ann", "bo"), ("bo", "cy")]
    assert "line 3 repeats the header, and is skipped" in caplog.text


def test_a_row_that_equals_a_header_of_numbers_stays():
    assert list(hj.read(io.StringIO("0,1\n5,6\n0,1\n"), header=True)) == [(5, 6), (0, 1)]


def test_a_written_edge_that_equals_the_header_comes_back(tmp_path):
    edges = [("vertex_1", "vertex_2"), ("ann", "bo")]
    hj.write(tmp_path / "edges.csv", edges)
    assert list(hj.read(tmp_path / "edges.csv")) == edges


def test_given_names_take_no_row_from_a_file_in_parts(file):
    path = str(file("h,x,y\ng,a,b\ng,b,c\n"))
    (part,) = split_by_groups(path, Options(by=0, names=["g", "a", "b"]), Hints(), ()).parts
    assert len(part.load()()) == 3


def test_a_file_in_parts_loses_its_repeated_header_under_other_names(file):
    path = str(file("cell,u,v\nh,x,y\ncell,u,v\ng,y,z\n"))
    options = Options(by=0, header=True, names=["g", "a", "b"])
    (part,) = split_by_groups(path, options, Hints(), ()).parts
    assert part.load()().group_names.tolist() == ["h", "g"]


def test_separate_ids_under_a_header_that_is_too_short():
    edges = hj.read(io.StringIO("user\n1;2\n3;1\n"), header=True, skip=0, layout="edges", separate_ids=True)
    assert list(edges) == [("user:1", "1:2"), ("user:3", "1:1")]


@pytest.mark.parametrize(("rows", "members"), [([(1, 2), (2, 3)], "a"), ([(1, 2), (2, 3)], 5), ([{1: 2}, {3: 4}], 0)])
def test_members_that_no_row_has(rows, members):
    with pytest.raises(hj.InputError, match="names no item of some row") as caught:
        hj.read(rows, members=members)
    assert caught.value.code == "bad-option"


@pytest.mark.parametrize(("text", "index"), [("1\n3\n2\n", True), ("2020-01-01\n2020-01-02\n", None)])
def test_signals_with_no_variable(text, index):
    with pytest.raises(hj.InputError, match="the only column names the rows"):
        read_signals(io.StringIO(text), Options(), None, index=index)


def test_a_given_header_of_signals_is_counted():
    with collected_remarks() as remarks:
        read_signals(io.StringIO("7,8\n3,1\n1,2\n2,5\n"), Options(header=True), None, index=False)
    assert str(remarks[0].message).startswith("the 1 row(s) above line 2 are a header")


def test_a_named_column_rules_out_a_delimiter_that_hides_it(file):
    path = file("members,time\nv1;v2;v3,0\nv2;v3;v4,1\n", "groups.csv")
    assert list(map(list, hj.read(path, members="members"))) == [["v1", "v2", "v3"], ["v2", "v3", "v4"]]


def test_names_joined_by_a_word(file):
    path = file("authors\nann and bob\ncy and dee\nann and cy\n", "papers.csv")
    pairs = [("ann", "bob"), ("cy", "dee"), ("ann", "cy")]
    assert list(hj.read(path, members="authors")) == pairs
    with pytest.warns(hj.InputWarning, match="'and', which is read as a vertex"):
        options = advice(lambda: hj.read(path), "delimiter", "members")
        hj.read(path)
    assert list(hj.read(path, **options))[-3:] == pairs


def test_a_name_that_promises_another_format_gets_a_warning(tmp_path):
    with pytest.warns(hj.InputWarning, match="plain text"):
        hj.write(tmp_path / "edges.parquet", [(1, 2)])
