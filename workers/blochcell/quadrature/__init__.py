"""Integration over the Brillouin zone, of any function with known branch points and unknown poles."""
