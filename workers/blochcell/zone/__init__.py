"""Integration over the Brillouin zone."""
