"""Curved Lagrange triangles of any order, and the matrices of a weak form on them."""
