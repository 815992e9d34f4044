"""The [[defect]] tables."""
