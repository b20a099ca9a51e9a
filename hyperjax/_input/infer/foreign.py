"""Formats that we know and do not read. Each would pass for a table of edges, so it is refused by name."""

import re
from typing import NamedTuple

from ..._support.diagnostics import InputError
from ..._support.messages import phrase

_HEAD_BYTES = 2**12


class _Foreign(NamedTuple):
    """A format that is refused."""

    name: str
    start: bytes  # a pattern for how it begins
    conversion: str  # what the user can do instead
    suffix: str = ""  # of a file's name, where that alone is enough


def _load_with(reader: str) -> str:
    return f"load it with {reader}, and pass the graph"


_MESH = "load it with meshio or trimesh, and pass the array of faces"
_AUTHORS = "export it as CSV, where a column lists the authors"
_FOREIGN = (
    _Foreign(
        "DIMACS CNF",
        rb"(c(\s.*)?\n\s*)*p\s+w?cnf\s+\d",
        "write each clause's variables on a line, less signs and the 0",
    ),
    _Foreign(
        "DIMACS or PACE",
        rb"(c(\s.*)?\n\s*)*p[ \t]+[a-z]{2,6}([ \t]+\d+){2,}\s*\n",
        "drop the c and p lines, and any letter that starts a line",
    ),
    _Foreign(
        "Wavefront OBJ", rb"((#|mtllib |usemtl |[ogs] ).*\n\s*)*(v([ \t]+-?[\d.][\d.e+-]*){3,}\s*\n\s*){3}", _MESH
    ),
    _Foreign("OFF", rb"(#.*\n\s*)*(ST)?C?N?OFF\s+(#.*\n\s*)*\d+[ \t]+\d+[ \t]+\d", _MESH),
    _Foreign("PLY", rb"ply\s+format ", _MESH),
    _Foreign("STL", rb"solid.*\n\s*facet ", _MESH),
    _Foreign("Gmsh or VTK", rb"\$MeshFormat|# vtk DataFile", _MESH),
    _Foreign("RIS", rb"(.*\n){0,6}?TY {1,2}- ", _AUTHORS),
    _Foreign("MEDLINE", rb"PMID- ", _AUTHORS),
    _Foreign("Web of Science", rb"FN .*\nVR ", _AUTHORS),
    _Foreign("BibTeX", rb"(%.*\n\s*)*@\w+\s*\{", _AUTHORS),
    _Foreign("Pajek", rb"(?i)((%|\*network).*\n\s*)*\*vertices\s+\d", _load_with("networkx.read_pajek")),
    _Foreign("GML", rb"((#|Creator |Version ).*\n\s*)*graph\s*\[", _load_with("networkx.read_gml")),
    _Foreign(
        "XML, such as GraphML or GEXF,",
        rb"<(\?xml|graphml|gexf|!DOCTYPE|html)",
        _load_with("networkx.read_graphml or read_gexf"),
    ),
    _Foreign(
        "Graphviz DOT",
        rb"((//|#).*\n\s*)*(strict\s+)?(di)?graph\b[^\n{,]*\s*\{",
        _load_with("networkx.nx_pydot.read_dot"),
    ),
    _Foreign("UCINET DL", rb"(?i)dl[\s,]+n[rc]?\s*=", "export it as an edge list"),
    _Foreign(
        "SPMF",
        rb"([@#%].*\n\s*)*((<?\d+>? )+-1 )+-2\s*\n",
        "remove each -1 and -2, or give {format:'edges'} with {padding:[-1, -2]}",
    ),
    _Foreign("ARFF", rb"(?i)(%.*\n\s*)*@relation\s", "load it with scipy.io.arff, and pass the table"),
    _Foreign("FASTA", rb">.*\n[A-Za-z*-]{20,}\n", "it holds sequences, and no edges"),
    _Foreign(
        "Cytoscape SIF",
        rb"(\S+[ \t]+p[pd]([ \t]+\S+)+[ \t]*\n){2}",
        "if each line has one target, give {columns:[0, 2]}",
        ".sif",
    ),
    _Foreign("adjacency list", rb"#.*\n# GMT ", _load_with("networkx.read_adjlist"), ".adjlist"),
    _Foreign("VCF", rb"##fileformat=VCF", "make an incidence matrix of its genotypes"),
)


SUFFIXES = tuple(foreign.suffix for foreign in _FOREIGN if foreign.suffix)


def refuse_foreign(text: bytes, name: str) -> None:
    """Raise an error if the text begins, or the file's name ends, as one of these formats does."""
    head = text[:_HEAD_BYTES].lstrip()
    # The usual file starts with a digit, and pays for no pattern. SPMF ("-2") and SIF ("pp", "pd") may start so too.
    if head[:1].isdigit() and b"-2" not in head and b"p" not in head and not name.endswith(SUFFIXES):
        return
    for foreign in _FOREIGN:
        if re.match(foreign.start, head) or (foreign.suffix and name.endswith(foreign.suffix)):
            remedy = phrase(foreign.conversion + ". If it is a table of edges after all, give {format:'edges'}")
            raise InputError("foreign-format", f"this is {foreign.name} text, which hyperjax does not read", remedy)
