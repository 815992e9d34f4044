"""What follows from the Bloch transform of a scalar field: fields, far fields, Purcell factors, power, modes."""
