"""Turns a function that can only be called into Chebyshev series on a few pieces, to near rounding.

Intervals are halved until a short series fits each. That closes in on every jump and kink, and those become the
ends of pieces. Each piece is then checked against every sample seen, so nothing once noticed is smoothed away.
"""
