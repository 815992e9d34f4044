"""Point sources in three dimensions, as integrals of line sources over the wavenumber gamma along the grooves."""
