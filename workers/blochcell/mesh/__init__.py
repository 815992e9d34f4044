"""Periodic triangle meshes that follow the interfaces."""
