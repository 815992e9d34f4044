"""The package's version, which every store records."""

__version__ = "0.2.0"
