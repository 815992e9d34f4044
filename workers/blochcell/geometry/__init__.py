"""Regions, and the interfaces between them on parametric curves. A stack of surfaces is one way to build them."""
