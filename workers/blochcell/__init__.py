"""The numerics of blochsweep, on arrays alone. Lengths are in periods, and `memory.solve` is the way in.

Each folder imports only those before it: basics, geometry, elements, mesh, equations, cell, quadrature, sources,
solution, refinement. The package is internal, and may change in any release.
"""
