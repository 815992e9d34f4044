"""The Zarr store. docs/store.md gives its format."""
