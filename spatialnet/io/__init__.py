"""Reading roads and points as people save them, and writing results.

Every input goes the same way. `unpacking` finds its files and `recognising` tells their formats by their content. The
reader of each format, in `formats`, lists what the file holds. `choosing` picks the layers, and `reading` reads them
and opens an `Account`, in which `roads` or `points` then enter every row that they leave out.
"""
