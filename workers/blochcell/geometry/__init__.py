"""Surfaces as chains of smooth arcs, and their cut into one cell."""
