"""Meeting a tolerance: the schedule of mesh levels, the choice of zone nodes, and the error estimate."""
