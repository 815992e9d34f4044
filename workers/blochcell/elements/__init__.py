"""Curved Lagrange triangles of any order."""
