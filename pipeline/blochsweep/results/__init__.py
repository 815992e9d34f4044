"""Reducing a store to fields, far fields, efficiencies and power."""
