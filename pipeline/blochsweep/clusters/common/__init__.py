"""What every kind of cluster needs. Nothing here imports from the rest of `clusters`."""
