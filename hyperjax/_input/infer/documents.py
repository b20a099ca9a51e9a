"""The layout of a JSON document, and the sheet of a workbook."""

import math
from typing import Any

from ..._support.diagnostics import InputError, malformed, note
from ..._support.messages import phrase
from ..formats.hif import HIF_FIELDS
from ..formats.json_parts import brief
from ..formats.node_link import is_node_link
from .draft import Draft


def json_format(document: Any) -> str:
    """The format that a document's keys show. ``"json"`` stands for plain lists and mappings."""
    if isinstance(document, dict):
        return _format_of_object(document)
    if isinstance(document, list):
        for item in document[:2]:
            if isinstance(item, dict) and "hypergraph_type" in item:
                return "hypergraphx"
    return "json"


def _format_of_object(document: dict[str, Any]) -> str:
    if "edge-dict" in document:
        return "xgi"
    if document.keys() & {"incidences", "network-type"}:
        return "hif"
    if is_node_link(document):
        return "node-link"
    # A HIF file that lacks its incidences would pass for edges with the names "nodes" and "edges".
    if _are_edges(document.values()) and (not document or document.keys() & HIF_FIELDS["document"]):
        return "hif"
    return "json"


def plain_json(draft: Draft, document: Any) -> Any:
    """A list of rows, a list of edges, or a mapping from names to members, as Python values."""
    if not isinstance(document, list | dict):
        raise _unknown_layout(document)
    is_list = isinstance(document, list)
    if is_list and document and all(isinstance(item, dict) for item in document):
        return document
    edges = list(document.values()) if isinstance(document, dict) else document
    if not _are_edges(edges):
        raise _unknown_layout(document)
    if draft.given.weight not in (None, False, -1) or draft.given.time:
        raise InputError("bad-option", phrase("these edges are bare lists, with no attribute for {weight} or {time}"))
    edges = _with_whole_floats_as_ints(edges)
    if is_list:
        return edges
    note("lists", "read as a mapping from the names of edges to their members")
    return dict(zip(document, edges, strict=True))


def _unknown_layout(document: Any) -> InputError:
    """The error for JSON that has none of the layouts."""
    if isinstance(document, dict):
        description = f"an object with the keys {str(list(document))[1:-1][:200]}"
    elif isinstance(document, list):
        description = f"{brief(document)} that starts with {brief(document[0])}"
    else:
        description = brief(document)
    return malformed(
        f"this JSON is {description}. The layouts that can be read are HIF (with 'incidences'), XGI's (with "
        "'edge-dict'), Hypergraphx's, node-link, a list of edges, an object that maps names to members, and a list "
        "of rows"
    )


def _with_whole_floats_as_ints(edges: list[list[Any]]) -> list[list[Any]]:
    """Some writers spell the id 7 as ``7.0``. If any float has a fraction, all stay, since they may be weights."""
    converted = [[int(item) if type(item) is float and item.is_integer() else item for item in edge] for edge in edges]
    has_fraction = any(type(item) is float and not math.isnan(item) for edge in converted for item in edge)
    return edges if has_fraction else converted


def choose_sheet(draft: Draft, sheets: dict[str, Any]) -> None:
    """Settle ``sheet`` as the first that is not empty, with a warning if another holds something too."""
    filled_sheets = [name for name, sheet in sheets.items() if sheet.height]
    first, *others = filled_sheets or list(sheets)[:1]
    if others:
        cause = f"the sheet {first!r} is read, and {str(others)[1:-1][:200]} left out"
        draft.doubt("sheet", cause, "{sheet} chooses", sheet=first)
    draft.choose("no other holds anything", sheet=first)


def _are_edges(items: Any) -> bool:
    """Whether each item is a flat list of labels."""
    return all(
        isinstance(item, list) and not any(isinstance(label, list | dict | bool) for label in item) for item in items
    )
