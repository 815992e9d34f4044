"""Watching a store from outside. A chunk that is written again gets a new inode, so inodes count the tasks redone."""

from cases import SINUSOID, case, line

POINTS = [0.2, -3.4, 7.0], [0.25, 0.2, 2.0]


def small(sources=None, wavelength=0.9, tolerance=1e-4, batch=8):
    return case((SINUSOID, "pec"), sources or line(0.1, 0.6), wavelength, tolerance, {"batch": batch})


def stamp(path):
    status = path.stat()
    return status.st_ino, status.st_mtime_ns


def chunks(store, array="w"):
    return {
        path: stamp(path)
        for path in sorted(store.glob(f"wavelength*/*/*/{array}/c/*/*/0" + "/0" * (array == "rayleigh")))
    }


def done(store):
    """The chunks of w whose task has written all of its arrays."""
    found = {}
    for samples in chunks(store, "samples"):
        w = samples.parents[4] / "w" / samples.relative_to(samples.parents[3])
        found[w] = stamp(w)
    return found


def redone(before, store):
    now = chunks(store)
    return [path for path, was in before.items() if now.get(path) != was]


def snapshot(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}
