"""The [[body]] tables: closed shapes that repeat with the period."""
