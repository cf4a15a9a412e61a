"""The fits: one solver for each, in a table."""
