"""What lies above and below the surfaces: walls, constant indices and dispersive materials."""
