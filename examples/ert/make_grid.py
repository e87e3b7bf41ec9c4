"""Write a small, rotated, right-handed grid."""

import xtgeo

grid = xtgeo.create_box_grid((12, 9, 4), (0, 0, 1500), increment=(50, 50, 2), rotation=30, flip=-1)
grid.to_file("grid.EGRID", fformat="egrid")
