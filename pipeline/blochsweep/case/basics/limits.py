"""Limits on the input. Each is far above real use, and is checked before anything of that size is made."""

MAX_FILE_BYTES = 20_000_000
MAX_MATERIAL_BYTES = 5_000_000
MAX_TABLE_ROWS = 200_000
MAX_LINE_LENGTH = 10_000  # of a table

MAX_WAVELENGTHS = 100_000
MAX_SOURCES = 100_000
MAX_SURFACES = 200
MAX_BODIES = 200
MAX_DEFECTS = 1_000
MAX_COPIES = 1_000  # of one defect
MAX_DEFECT_ARCS = 8_000  # edges and arcs of all defects and their copies together
MAX_DEFECT_WIDTH = 1_000  # periods or wavelengths
MAX_MESH_LEVELS = 20

# Any number's size, so that products and ratios of a few of them cannot overflow.
MAX_MAGNITUDE = 1e60

MAX_FORMULA_LENGTH = 10_000
MAX_FORMULA_NESTING = 50  # brackets
MAX_FORMULA_DEPTH = 250  # operations applied one to the result of another, such as the terms of a sum
MAX_FORMULA_EXTREMA = 600  # crests and troughs in a period

MAX_PROFILE_POINTS = 200_000
MAX_CORNERS = 1_000  # of one surface or body
MAX_BODY_ARCS = 4_000  # edges and arcs of all bodies together
MAX_HARMONICS = 256  # of a fitted Fourier series
MAX_FITTED_RUNS = 400  # straight runs from which a fit with corners starts
MAX_HEIGHT = 10_000  # of any point of a surface or a body, in periods from y = 0
MAX_WIDTH = 10  # of a body, or of one period of a polyline with overhangs, in periods
MAX_DEPTH = 300  # periods from top to bottom of either, where the dense system for each alpha has thousands of unknowns
MIN_BODY = 1e-5  # periods across a body, or in a corner's radius: fifty times the shortest edge of a mesh

MAX_DENSITY_ROWS = 10_000
MAX_SAMPLED_INTERVALS = 8_000  # in the search for a callable's kinks and jumps
MAX_SAMPLED_PIECES = 100  # between two of them
