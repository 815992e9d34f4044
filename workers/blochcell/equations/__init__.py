"""The partial differential equations, one to a file. `base.Equation` says what each must give."""
