"""The quasiperiodic problem on one cell: condense once, then solve for each alpha."""
