"""Run the notebooks, and store them with small results: python tools/run_notebooks.py"""

import tempfile
from pathlib import Path

import nbformat
from nbclient import NotebookClient

NOTEBOOKS = sorted((Path(__file__).parents[1] / "notebooks").glob("*.ipynb"))
KEPT_DATA = ("text/plain", "image/png")


def executed(path: Path) -> nbformat.NotebookNode:
    """A notebook after a run in an empty folder, without its notices, timings and HTML."""
    notebook = nbformat.read(path, as_version=4)
    with tempfile.TemporaryDirectory() as folder:
        NotebookClient(notebook, record_timing=False, coalesce_streams=True).execute(cwd=folder)
    for cell in (cell for cell in notebook.cells if cell.cell_type == "code"):
        cell.outputs = [output for output in cell.outputs if output.get("name") != "stderr"]
        for output in (output for output in cell.outputs if "data" in output):
            output.data = {kind: output.data[kind] for kind in KEPT_DATA if kind in output.data}
    notebook.metadata.pop("language_info", None)
    return notebook


if __name__ == "__main__":
    for one in NOTEBOOKS:
        nbformat.write(executed(one), one)
