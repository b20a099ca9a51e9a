"""The layout of a JSON document, and the sheet of a workbook."""

from typing import Any

from ..._support.diagnostics import InputError, malformed, note
from ..._support.messages import phrase
from ..formats.hif import HIF_FIELDS
from ..formats.json_parts import brief
from ..formats.node_link import is_node_link
from .draft import Draft


def json_format(document: Any) -> str:
    """The format that a document's keys show."""
    if isinstance(document, dict):
        if "edge-dict" in document:
            return "xgi"
        if document.keys() & {"incidences", "network-type"}:
            return "hif"
        if is_node_link(document):
            return "node-link"
        if _are_edges(document.values()) and (not document or document.keys() & HIF_FIELDS["document"]):
            return "hif"
    elif isinstance(document, list) and any(isinstance(own, dict) and "hypergraph_type" in own for own in document[:2]):
        return "hypergraphx"
    return "json"


def plain_json(draft: Draft, document: Any) -> Any:
    """A list of rows, a list of edges, or a mapping from names to members, as Python values."""
    items: Any = (
        list(document.values()) if isinstance(document, dict) else document if isinstance(document, list) else [0]
    )
    if isinstance(document, list) and items and all(isinstance(item, dict) for item in items):
        return document
    if not _are_edges(items):
        seen = (
            f"an object with the keys {str(list(document))[1:-1][:200]}"
            if isinstance(document, dict)
            else brief(document)
        )
        seen += f" that starts with {brief(items[0])}" if isinstance(document, list) else ""
        raise malformed(
            f"this JSON is {seen}. The layouts that can be read are HIF (with 'incidences'), XGI's (with 'edge-dict'), "
            "Hypergraphx's, node-link, a list of edges, an object that maps names to members, and a list of rows"
        )
    if draft.given.weight not in (None, False, -1) or draft.given.time:
        raise InputError("bad-option", phrase("these edges are bare lists, with no attribute for {weight} or {time}"))
    rows = [[int(v) if type(v) is float and v.is_integer() else v for v in item] for item in items]
    if any(type(v) is float and v == v for row in rows for v in row):
        rows = items
    if isinstance(document, list):
        return rows
    note("lists", "read as a mapping from the names of edges to their members")
    return dict(zip(document, rows, strict=True))


def choose_sheet(draft: Draft, sheets: dict[str, Any]) -> None:
    """The first that is not empty."""
    first, *others = [name for name, sheet in sheets.items() if sheet.height] or [*sheets][:1]
    if others:
        cause = f"the sheet {first!r} is read, and {str(others)[1:-1][:200]} left out"
        draft.doubt("sheet", cause, "{sheet} chooses", sheet=first)
    draft.choose("no other holds anything", sheet=first)


def _are_edges(items: Any) -> bool:
    return all(isinstance(item, list) and not any(isinstance(v, list | dict | bool) for v in item) for item in items)
