"""Sample files, and the reading of our own messages."""

import ast
import io
import json
import re
import warnings

import numpy as np
import scipy.io
from scipy import sparse

import hyperjax as hj
from tests.processes import ROOT

INPUTS = ROOT / "tests" / "input" / "samples"
INCIDENCE = np.array([[1.0, 0], [1, 1], [1, 1], [0, 1]])


def saved(save):
    save(buffer := io.BytesIO())
    return buffer.getvalue()


BINARY = {
    "a.npy": saved(lambda f: np.save(f, [[1, 2, 3], [2, 3, 4]])),
    "coordinate.mtx": saved(lambda f: scipy.io.mmwrite(f, sparse.coo_array(INCIDENCE))),
    "array.mtx": saved(lambda f: scipy.io.mmwrite(f, INCIDENCE)),
    "dense.mat": saved(lambda f: scipy.io.savemat(f, {"H": INCIDENCE, "note": "text", "n": 4})),
    "sparse.mat": saved(lambda f: scipy.io.savemat(f, {"S": sparse.csc_array(INCIDENCE)})),
    "packed.mat": saved(lambda f: scipy.io.savemat(f, {"S": sparse.csc_array(INCIDENCE)}, do_compression=True)),
    "xgi.json": json.dumps({"node-data": {"1": {}}, "edge-dict": {"a": [1, 2, 3], "b": ["2", "3", "4"]}}).encode(),
}


def said(call):
    """The warnings and the error of a call, as one text."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            call()
        except hj.InputError as error:
            return "\n".join([*(str(warning.message) for warning in caught), str(error)])
    return "\n".join(str(warning.message) for warning in caught)


def advice(call, *names):
    """The first value that the messages of a call give for each of these options."""
    text = said(call)
    found = {name: re.search(rf"\b{name}=('[^']*'|\[[^\]]*\]|-?\w+)", text) for name in names}
    assert all(found.values()), text
    return {name: ast.literal_eval(match[1]) for name, match in found.items()}
