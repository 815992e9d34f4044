"""The quasiperiodic problem on one cell: condense once, then solve any load at any alpha."""
