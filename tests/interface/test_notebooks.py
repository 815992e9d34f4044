"""Every notebook runs from top to bottom, and finds what its text says that it finds."""

import os
import re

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
    "f": "blaze['scan'].max() > 0.5 and from_fit > 10 * result.error_estimate.max()",
    "g": "mean[1] > 1.3 * mean[0] and table.extraction.sel(film='corrugated').idxmax() == 'z'",
    "h": "angle == 12 and 0.46 < efficiency < 0.48 and abs(overlap - efficiency) < 1e-3",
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
    notebook.cells.append(nbformat.v4.new_code_cell(f"assert {CLAIMS[path.name[0]]}"))
    NotebookClient(notebook, timeout=600).execute()
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    assert any("image/png" in output.get("data", {}) for output in outputs)
    assert not any("Warning" in output.get("text", "") for output in outputs)


@pytest.mark.parametrize("path", [each.values[0] for each in NOTEBOOKS], ids=lambda path: path.stem)
def test_a_notebook_is_stored_small_with_its_figures(path):
    """As `make notebooks` leaves it."""
    cells = [cell for cell in nbformat.read(path, as_version=4).cells if cell.cell_type == "code"]
    assert [cell.execution_count for cell in cells] == list(range(1, len(cells) + 1))
    outputs = [output for cell in cells for output in cell.outputs]
    assert any(kind.startswith("image/") for output in outputs for kind in output.get("data", {}))
    words = "".join(output.get("text", "") + output.get("data", {}).get("text/plain", "") for output in outputs)
    assert not re.search(r"(^|\s)/\w+/", words), "an output names a folder of the machine that ran it"
    assert path.stat().st_size < 400_000
