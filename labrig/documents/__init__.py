"""Labs' documents, read in stages: file, grids and prose, upright tables, column roles, rows, record.

`formats` knows the kinds of file, and `upright` the layouts. The stages after those know neither.
"""
