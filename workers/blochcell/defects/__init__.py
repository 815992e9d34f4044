"""Defects in a periodic background, through its Green's matrix. docs/method.md has the equations."""
