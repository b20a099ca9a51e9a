"""Run the notebooks: ``python notebooks/run.py [--save] [NAME...]``. With ``--save``, their outputs are kept."""

import argparse
from pathlib import Path

import nbformat
from nbclient import NotebookClient

FOLDER = Path(__file__).resolve().parent


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--save", action="store_true")
    parser.add_argument("names", nargs="*")
    arguments = parser.parse_args()
    for path in [FOLDER / name for name in arguments.names] or sorted(FOLDER.glob("*.ipynb")):
        print(path.name, flush=True)
        notebook = nbformat.read(path, as_version=4)
        NotebookClient(notebook, timeout=600, record_timing=False).execute(cwd=FOLDER)
        if arguments.save:
            nbformat.write(notebook, path)


if __name__ == "__main__":
    main()
