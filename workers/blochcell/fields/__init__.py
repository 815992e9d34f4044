"""Fields and power, from the solutions of the cell problem."""
