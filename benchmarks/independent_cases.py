"""Random cases for the independent study, within what the reference solvers take. Lengths are in periods."""

from typing import Any

import numpy as np
import shapely
from reference.formulas import evaluate
from reference.scene import Table, is_wall

KINDS = ("surfaces", "guided modes", "bodies", "conical waves", "point dipoles", "defects")
CLEAR = 0.05  # from a probe or a source to any interface
APART = 0.3  # from a probe to the source
Random = np.random.Generator


def pick(rng: Random, *choices: Any) -> Any:
    return choices[rng.integers(len(choices))]


def dielectric(rng: Random) -> float:
    return rng.uniform(1.3, 2.6)


def metal(rng: Random) -> str:
    return str(complex(rng.uniform(0.15, 0.6), rng.uniform(3.5, 6)))


def scalar_medium(rng: Random) -> Any:
    impedance = {"impedance": str(complex(rng.uniform(0.5, 2), rng.uniform(-1, 1)))}
    return pick(rng, "pec", "neumann", impedance, dielectric(rng), dielectric(rng), metal(rng), "1.6+0.2j")


def sinusoids(rng: Random, depth: float) -> Table:
    """Between y = -depth and 0, like the polylines."""
    second, (first_phase, second_phase) = rng.uniform(0, 0.25), rng.uniform(0, 2 * np.pi, 2)
    waves = f"{1 - second}*cos(2*pi*x + {first_phase}) + {second}*cos(4*pi*x + {second_phase})"
    return {"profile": f"{depth / 2}*({waves} - 1)"}


def polyline(rng: Random, depth: float) -> Table:
    start, width, lean = rng.uniform(-1, 0), rng.uniform(0.3, 0.6), pick(rng, 0, 0, rng.uniform(-0.1, 0.1))
    groove = [(0, 0), (lean, -depth), (width - lean, -depth), (width, 0)]
    blaze = [(0, 0), (rng.uniform(0.4, 0.9), -depth)]
    return {"points": [[start + x, y] for x, y in [*pick(rng, groove, groove, blaze), (1, 0)]]}


def profile(rng: Random, depth: float) -> Table:
    return pick(rng, sinusoids, polyline)(rng, depth)


def shape(rng: Random, x: float, y: float, size: float) -> Table:
    """Within `size` of (x, y)."""
    slender, angle = rng.uniform(0.4, 0.9), rng.uniform(0, 180)
    triangle = size * np.exp(2j * np.pi * (np.arange(3) + rng.uniform(0, 0.3, 3)) / 3 + 1j * angle)
    return pick(
        rng,
        {"circle": {"center": [x, y], "radius": size}},
        {"ellipse": {"center": [x, y], "radii": [size, slender * size], "angle": angle}},
        {"rectangle": {"center": [x, y], "size": [1.4 * size, 1.4 * slender * size], "angle": pick(rng, 0, angle)}},
        {"polygon": np.c_[x + triangle.real, y + triangle.imag].tolist()},
    )


def moment(rng: Random, size: int) -> list[str]:
    return [str(each) for each in rng.normal(size=size) + 1j * rng.normal(size=size) * rng.integers(2)]


def emitter(rng: Random) -> Table:
    """Its position is drawn last, when the geometry is known."""
    return {"kind": "line"} | pick(rng, {}, {"moment": moment(rng, 2)})


def any_source(rng: Random) -> Table:
    beam = {"kind": "gaussian", "waist": rng.uniform(1.5, 4), "angle": rng.uniform(-50, 50)}
    plane = {"kind": "plane", "angle": rng.uniform(-80, 80)}
    return pick(rng, emitter(rng), emitter(rng), emitter(rng), beam | {"focus": rng.uniform(-1, 1, 2).tolist()}, plane)


def surfaces(rng: Random) -> tuple[Table, Table]:
    first = profile(rng, rng.uniform(0.1, 0.4))
    film = [first | {"below": dielectric(rng)}, {"profile": -0.6, "below": scalar_medium(rng)}]
    stack = pick(rng, film, [first | {"below": scalar_medium(rng)}], [first | {"below": scalar_medium(rng)}])
    case = {"wavelength": rng.uniform(0.6, 1.8), "above": pick(rng, 1.0, 1.0, 1.33), "surface": stack}
    return case | {"source": [any_source(rng)]}, {"solver": "scalar"}


def guided_modes(rng: Random) -> tuple[Table, Table]:
    """Lossless, and below the first diffraction order. In silicon the fold can make a mode run backwards."""
    first, core = profile(rng, rng.uniform(0.1, 0.3)), rng.uniform(2.6, 3.5)
    film = [first | {"below": core}, {"profile": -rng.uniform(0.5, 1.1), "below": pick(rng, 1.0, 1.0, "pec")}]
    rods = [shape(rng, rng.uniform(-1, 1), 0, rng.uniform(0.25, 0.42)) | {"material": core}]
    hard = [profile(rng, rng.uniform(0.2, 0.5)) | {"below": "neumann"}]
    structure = pick(rng, {"surface": film}, {"surface": film}, {"surface": film}, {"body": rods}, {"surface": hard})
    return structure | {"wavelength": rng.uniform(2.4, 4.5), "source": [emitter(rng)]}, {"solver": "scalar"}


def bodies(rng: Random) -> tuple[Table, Table]:
    """The second may overlap the first, and either may sink into the ground."""
    x, wall = rng.uniform(-1, 1), pick(rng, "pec", "neumann")
    ground = pick(rng, [], [{"profile": 0, "below": pick(rng, dielectric(rng), metal(rng), wall)}])
    rods = [
        shape(rng, x + offset, rng.uniform(0, 0.4), rng.uniform(0.12, 0.28))
        | {"material": pick(rng, dielectric(rng), 3.48, metal(rng), wall)}
        for offset in [0, rng.uniform(0.25, 0.5)][: rng.integers(1, 3)]
    ]
    case = {"wavelength": rng.uniform(0.7, 1.8), "surface": ground, "body": rods, "source": [any_source(rng)]}
    return case, {"solver": "scalar"}


def vector_structure(rng: Random, depth: float) -> Table:
    medium = pick(rng, "pec", dielectric(rng), dielectric(rng), metal(rng))
    rods = {"body": [shape(rng, rng.uniform(-1, 1), -0.25, 0.25) | {"material": medium}]}
    on_glass = rods | {"surface": [{"profile": -0.6, "below": 1.45}]}
    return pick(rng, rods, on_glass, *({"surface": [each(rng, depth) | {"below": medium}]} for each in (profile,) * 2))


def conical_waves(rng: Random) -> tuple[Table, Table]:
    wave = {"kind": "plane", "angle": rng.uniform(-75, 75), "azimuth": rng.uniform(-180, 180), "jones": moment(rng, 2)}
    case = {"wavelength": rng.uniform(0.5, 1.5), "above": pick(rng, 1.0, 1.0, 1.2), "source": [wave]}
    return case | vector_structure(rng, rng.uniform(0.15, 0.6)), {"solver": "conical"}


def point_dipoles(rng: Random) -> tuple[Table, Table]:
    """Two in three are over shallow surfaces, for Rayleigh's expansion. The elements take minutes for a case."""
    dipole = {"kind": "dipole", "position": [rng.uniform(-1, 1), rng.uniform(0.25, 0.5), rng.uniform(-1, 1)]}
    case = {"wavelength": rng.uniform(0.9, 2.2), "source": [dipole | {"moment": moment(rng, 3)}]}
    if rng.integers(3) == 0:
        return case | vector_structure(rng, rng.uniform(0.15, 0.3)), {"solver": "conical"}
    first = sinusoids(rng, rng.uniform(0.04, 0.1))
    film = [first | {"below": dielectric(rng) + 0.3}, {"profile": -0.35, "below": pick(rng, 1.45, "pec")}]
    stack = pick(rng, film, [first | {"below": pick(rng, "pec", dielectric(rng), metal(rng))}])
    return case | {"surface": stack}, {"solver": "expansion", "orders": 8}


def defects(rng: Random) -> tuple[Table, Table]:
    filling = pick(rng, 3.0, dielectric(rng), metal(rng), "pec")
    particle = shape(rng, rng.uniform(-1, 1), rng.uniform(-0.1, 0.4), rng.uniform(0.15, 0.3)) | {"material": filling}
    row = particle | {"repeat": {"count": int(rng.integers(2, 6)), "step": rng.uniform(0.7, 1.1)}}
    ground = {"profile": 0, "below": pick(rng, "pec", dielectric(rng), metal(rng))}
    film = [{"profile": 0, "below": rng.uniform(1.9, 2.8)}, {"profile": -0.35, "below": 1.45}]
    bump = {"surface": 0, "span": [-0.9, 0.9], "add": f"{rng.uniform(-0.2, 0.2)}*(1 - (x/0.9)^2)^2"}
    grating = {"below": pick(rng, "pec", metal(rng), dielectric(rng))}
    structure = pick(
        rng,
        {"surface": [ground], "defect": [pick(rng, particle, row, bump)]},
        {"surface": film, "defect": [pick(rng, particle, row, row)]},
        {"period": 1.0, "surface": [polyline(rng, 0.2) | grating], "defect": [particle]},
        {"period": 1.0, "surface": [sinusoids(rng, 0.2) | grating], "defect": [bump]},
    )
    case = {"period": None, "wavelength": rng.uniform(1.1, 1.8), "source": [emitter(rng)]}
    return case | structure, {"solver": "absorbing"}


def regions(case: Table) -> list[tuple[Any, Any]]:
    """Each painted shape near the origin, roughly, with its medium."""
    xs, cells, painted = np.linspace(-14, 14, 2801), np.arange(-14, 15), []
    changes = [each for each in case.get("defect", []) if "add" in each]
    for number, surface in enumerate(case.get("surface", [])):
        if "points" in surface:
            line = np.vstack([np.array(surface["points"][:-1]) + [cell, 0] for cell in cells])
        else:
            line = np.c_[xs, evaluate(surface["profile"], xs, np)]
            for change in changes if number == 0 else []:
                line[:, 1] += evaluate(change["add"], np.clip(xs, *change["span"]), np)
        painted.append((shapely.Polygon([*line, (20, -20), (-20, -20)]), surface["below"]))
    for table, shifts in [(body, cells) for body in case.get("body", [])] + [
        (each, each.get("repeat", {}).get("step", 0) * np.arange(each.get("repeat", {}).get("count", 1)))
        for each in case.get("defect", [])
        if "material" in each
    ]:
        painted += [(shapely.Polygon(outline(table) + [shift, 0]), table["material"]) for shift in shifts]
    return painted


def outline(table: Table) -> np.ndarray:
    if "polygon" in table:
        return np.array(table["polygon"])
    (spec,) = (table[kind] for kind in ("circle", "ellipse", "rectangle") if kind in table)
    if "size" in spec:
        z = np.array([[-1, -1], [1, -1], [1, 1], [-1, 1]]) * spec["size"] @ [0.5, 0.5j]
    else:
        (a, b), t = spec.get("radii") or [spec["radius"]] * 2, np.linspace(0, 2 * np.pi, 60, endpoint=False)
        z = a * np.cos(t) + 1j * b * np.sin(t)
    z = z * np.exp(1j * np.radians(spec.get("angle", 0)))
    return np.c_[z.real, z.imag] + spec["center"]


def clear_point(rng: Random, painted: list[tuple[Any, Any]], reach: float, source: Any = None) -> list[float]:
    """A point in a lossless medium, clear of all interfaces and of the source."""
    while True:
        place = [rng.uniform(-reach, reach), rng.uniform(-0.8, 0.8)]
        point = shapely.Point(place)
        medium = [1.0, *(medium for region, medium in painted if region.contains(point))][-1]
        clear = all(region.exterior.distance(point) > CLEAR for region, _ in painted)
        apart = source is None or np.hypot((place[0] - source[0] + 0.5) % 1 - 0.5, place[1] - source[1]) > APART
        if clear and apart and not is_wall(medium) and complex(medium).imag == 0:
            return place


def draw(seed: int) -> tuple[str, Table, Table]:
    """The kind, the case, and what to ask of it."""
    rng, number = np.random.default_rng([2027, seed]), seed % len(KINDS)
    case, how = (surfaces, guided_modes, bodies, conical_waves, point_dipoles, defects)[number](rng)
    tightest = 4 if KINDS[number] == "point dipoles" or how["solver"] == "absorbing" and case["period"] else 6
    solver = {"tolerance": float(10.0 ** -rng.integers(3, tightest + 1))}
    case = {"period": 1.0, "polarization": pick(rng, "TE", "TM"), "solver": solver} | case
    case = {key: value for key, value in case.items() if value is not None}

    (source,), ask, painted = case["source"], {"made_with": how}, regions(case)
    if source["kind"] == "line":
        source["position"] = clear_point(rng, painted, 0.5)
    if source["kind"] in ("line", "gaussian"):
        reaches = (0.5, 1, 3, 3) if how["solver"] == "absorbing" else (0.5, 0.5, 1.5, 3, 8)
        ask["points"] = [clear_point(rng, painted, reach, source.get("position")) for reach in reaches]
        ask["angles"] = rng.uniform(-75, 75, 3).tolist() + [source.get("angle", 0.0)]
    if source["kind"] == "dipole":
        ask["points"] = (source["position"] + rng.uniform([-1, 0, -0.5], [1, 0.3, 0.5], (2, 3))).tolist()
    return KINDS[number], case, ask
