"""Labs' own tables: cells, then headings, then layout, then rows, then a record."""
