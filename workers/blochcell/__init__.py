"""The numerics of one cell, NumPy in and NumPy out. Lengths are in periods. Internal to blochsweep."""
