"""Roads past the size of one run, cut into tiles that are worked on side by side.

`store` sorts the roads by place onto the disk, and `cutting` divides the plane into the tiles' cores. A line belongs to
the core that holds the middle of its box. Three passes then go over all tiles: `survey` joins the lines and finds the
connected pieces, `snapping` puts the hubs on the roads, and `serving` finds the paths. In each, `margins` widens what a
tile reads until nothing beyond it could change the answer. `analysis` offers the passes as the steps of
`analyze`, and `adding_up` joins their results.
"""
