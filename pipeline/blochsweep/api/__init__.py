"""The calls that the manual names. `blochsweep` exports them."""
