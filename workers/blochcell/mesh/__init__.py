"""Periodic triangle meshes that follow the surfaces."""
