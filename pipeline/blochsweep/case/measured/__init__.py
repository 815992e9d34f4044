"""Measured or sampled points become a profile: read the table, cut one period, and fit it."""
