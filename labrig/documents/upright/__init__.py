"""From a grid to upright tables: one row of headings, and a row for each reading."""
