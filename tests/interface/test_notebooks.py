"""Every notebook runs from top to bottom, and finds what its text says that it finds."""

import os

import nbformat
import pytest
from interface_support import CHECKOUT
from nbclient import NotebookClient

CLAIMS = {
    "a": "abs(beam - plane).max() < 0.03",
    "b": "gauss[-1] < 1e-9 and abs(np.log2(trapezoid[-2] / trapezoid[-1]) - 1.5) < 0.05",
    "c": "0.81 < dip < 0.83 and result.error_estimate.max() < 1e-3",
    "d": "abs(efficiency.incidence[source] - best) < 0.5 and 0.09 < efficiency.max() < 0.12",
    "e": "efficiency.incidence[efficiency.argmax('source')] == 9 and 0.09 < efficiency.max() < 0.12",
}
NOTEBOOKS = [
    pytest.param(path, id=path.stem, marks=pytest.mark.slurm if "slurm" in path.stem else pytest.mark.slow)
    for path in sorted((CHECKOUT / "notebooks").glob("*.ipynb"))
]


@pytest.mark.parametrize("path", NOTEBOOKS)
def test_notebook(path, monkeypatch):
    if "slurm" in path.stem and "BLOCHSWEEP_CLUSTER" not in os.environ:
        pytest.fail("run the slurm tests with `make test-slurm`")
    monkeypatch.delenv("MPLBACKEND", raising=False)
    notebook = nbformat.read(path, as_version=4)
    assert not any(cell.get("outputs") for cell in notebook.cells), "store the notebook without its outputs"
    notebook.cells.append(nbformat.v4.new_code_cell(f"assert {CLAIMS[path.name[0]]}"))
    NotebookClient(notebook, timeout=600).execute()
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    assert any("image/png" in output.get("data", {}) for output in outputs)
    assert not any("Warning" in output.get("text", "") for output in outputs)
