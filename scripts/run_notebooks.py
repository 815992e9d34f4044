"""Run notebooks and store their outputs, small and free of local paths: python scripts/run_notebooks.py NOTEBOOK..."""

import base64
import io
import os
import re
import sys
import tempfile
from pathlib import Path

import nbformat
from nbclient import NotebookClient
from PIL import Image

LARGEST_PNG = 60_000  # bytes. A field map is larger, and takes a third of the room as a JPEG.
LARGEST_HTML = 5_000  # characters. xarray's HTML is mostly a style sheet, and its plain text says the same.


def shrink(output: nbformat.NotebookNode, folder: str) -> None:
    data = output.get("data", {})
    if len(data.get("text/html", "")) > LARGEST_HTML:
        del data["text/html"]
    if len(picture := base64.b64decode(data.get("image/png", ""))) > LARGEST_PNG:
        Image.open(io.BytesIO(picture)).convert("RGB").save(small := io.BytesIO(), "JPEG", quality=88, subsampling=0)
        data["image/jpeg"] = base64.b64encode(small.getvalue()).decode()
        del data["image/png"]
    for holder, key in ((output, "text"), (data, "text/plain"), (data, "text/html")):
        if key in holder:
            holder[key] = re.sub(rf"{re.escape(folder)}/(?!out/)[^\s<]*", "a temporary folder", holder[key])
            holder[key] = holder[key].replace(f"{folder}/", "")


def run(path: Path) -> None:
    notebook = nbformat.read(path, as_version=4)
    with tempfile.TemporaryDirectory() as name:
        os.environ["TMPDIR"] = folder = os.path.realpath(name)
        NotebookClient(notebook, timeout=600, record_timing=False, resources={"metadata": {"path": folder}}).execute()
    for cell in (each for each in notebook.cells if each.cell_type == "code"):
        cell.outputs = [output for output in cell.outputs if output.get("name") != "stderr"]  # progress bars
        for output in cell.outputs:
            shrink(output, folder)
    notebook.metadata["language_info"] = {"name": "python"}
    nbformat.write(notebook, path)
    print(f"{path}: {path.stat().st_size / 1000:.0f} kB")


if __name__ == "__main__":
    for each in sys.argv[1:]:
        run(Path(each))
