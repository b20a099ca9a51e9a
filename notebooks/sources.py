"""Where the notebooks get real data, and the paper's plotted values."""

import json
import os
from pathlib import Path

PAPER = json.loads(Path(__file__).with_name("paper_values.json").read_text())

HOST = "https://raw.githubusercontent.com"
_SCHOOL = "arbenson/ScHoLP-Data/c830836d89870e41c665bfbac60adac42c766970/contact-primary-school"
# data set -> the pinned folder on HOST, and the SHA-256 of each file
SOURCES = {
    "contact-primary-school": (
        _SCHOOL,
        {
            "contact-primary-school-nverts.txt.gz": "2929d917b74784dde1ccfb823ffc4fe7add2cad2def16875389d913a723bbbd9",
            "contact-primary-school-simplices.txt.gz": "c1e6331f02b6d256abad242e590c0469acc899881ba014e397ec000716c9ff2e",
            "contact-primary-school-times.txt.gz": "0b6d7c72b5f4197bf30bc5b0c75b9d624ac43d6570b0a77215ce2ae4db7b71ea",
        },
    ),
    "mouse-neuron": (
        "Jpickard1/observability-of-hypergraphs/8b084c75001b83dc2a1aea8073226b5b001e6d0a/data",
        {"mouse_fed_fasted_refed.csv": "687ba6525cada141872df794447b194cef0afec5c08713eb4b5fdb31b53f18d9"},
    ),
    "hic": (
        "Jpickard1/Main/0fb277c2edde92c5eb8c0cd8568f9028f512f05b/Projects/CtrbKronProducts",
        {"chr14_100kb_sparse_bin.csv": "3eeb9f0a20dfff83b6bf5447e463cd7acec7222dae3e0aecfb75b50096181006"},
    ),
}


def folder(name: str) -> Path:
    """The folder of a data set: under HYPERJAX_DATA if it is there, or else downloaded once into the user's cache."""
    place, files = SOURCES[name]
    local = os.environ.get("HYPERJAX_DATA")
    if local and all(Path(local, name, file).is_file() for file in files):
        return Path(local, name)

    import pooch

    cache = pooch.os_cache("hyperjax-data") / name
    for file, checksum in files.items():
        pooch.retrieve(f"{HOST}/{place}/{file}", f"sha256:{checksum}", fname=file, path=cache)
    return cache
