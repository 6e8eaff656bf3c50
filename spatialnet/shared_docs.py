"""Entries of docstrings that several functions share. `tessellations.support.shared_docs` tells how they are used."""

from tessellations.support import shared_docs

ENTRIES = shared_docs.ENTRIES | {
    "running": """
        %(time_limit)s
        %(rng)s
        %(workers)s
        %(progress)s
        %(checkpoint)s
    """,
    "n": """
        n : int, optional
            The number of runs; with ``rel_error``, the most.
    """,
    "n_of_curve": """
        n : int, optional
            The number of runs; with ``rel_error``, the most. With neither, it is 1,000.
    """,
    "rel_error": """
        rel_error : float, optional
            Stop when the standard error is this share of the value. With neither this nor ``n``, it is 0.05.
    """,
    "time_limit": """
        time_limit : float, optional
            Stop after so many seconds, and give the result so far, marked as ``partial``. Ctrl-C does the same.
    """,
    "workers": """
        workers : int, concurrent.futures.Executor or distributed.Client, optional
            Where the runs are made, which does not change the result. The default is one thread for each core.
    """,
    "progress": """
        progress : callable, optional
            It is called now and then with the runs done and the runs expected, or None if that is not known.
    """,
    "checkpoint": """
        checkpoint : str or Path, optional
            A file in which the runs are saved, and from which the same call goes on after a stop.
    """,
    "level": """
        level : float
            The confidence level, between 0 and 1.
    """,
    "run_number": """
        i : int
            The number of the run, from 0.
    """,
    "estimate": """
        Estimate
            The probability, with its error and its runs.
    """,
    "warns_if_unreliable": """
        SpatialnetWarning
            If the estimate is not reliable, with the reason.
    """,
    "encoding": """
        encoding : str, optional
            The code page of a file that is not UTF-8 and does not say.
    """,
    "path": """
        path : str or Path
            A file, which may be compressed, or a folder or zip of tiles.
    """,
    "join_crossings": """
        join_crossings : bool
            Join lines wherever they cross. By default a crossing without a shared vertex is a bridge.
    """,
    "largest_component": """
        largest_component : bool
            Keep only the connected piece with the most road.
    """,
    "use_heights": """
        use_heights : bool
            Keep lines apart at a shared vertex if their heights there differ by more than 2 m.
    """,
    "tolerance": """
        tolerance : float
            A dead end within so many metres of another line on its level is snapped to it.
    """,
    "places": """
        places : GeoDataFrame, GeoSeries, Shapely points or array_like, optional
            Hubs or customers. A vertex that lies over 100 km from the rest is left out as a stray, unless one of these
            stands there.
    """,
    "warns_of_roads": """
        SpatialnetWarning
            For rows that were left out, islands of road, and crossings without a junction.
    """,
    "zones": """
        zones : {"euclidean", "network"}
            The zone rule, as in `serve`.
    """,
    "customers": """
        customers : GeoDataFrame, GeoSeries, Shapely points or array_like
            The customers, in any form that `serve` takes for hubs. A polygon counts as a point inside it.
    """,
    "capacity": """
        capacity : int, str or array_like, optional
            The most demand at a hub: one number, one for each hub, or the name of a column of the hubs. Each customer
            then goes to one hub with room, whatever the zones are. As much demand as fits is served, at the least
            total length.
    """,
    "demand": """
        demand : str or array_like, optional
            With a capacity, the whole number of homes at each customer, or the name of a column of them. By default
            each has 1.
    """,
    "raises_for_customers": """
        InputError
            If no customer has a position near the roads, or a capacity or demand is no whole number.
    """,
    "lengths": """
        x : float or array_like
            Lengths, which on real roads are metres.
    """,
    "local": """
        local : bool
            Allow for the density, dead ends and bends around each point of the roads, or in each district if the fit
            was given ``districts``. Otherwise the whole city is taken to be like the measured area.
    """,
    "spread": """
        spread : {"random", "even"}
            Hubs lie at random along the roads, or are spread evenly and stand in the middle of their zones.
    """,
    "of_statistic": """
        of : {"mean", "std", "moment", "pdf", "cdf", "ppf"}
            The method whose result is meant.
    """,
    "at": """
        at : float or array_like, optional
            That method's argument: ``of="cdf", at=500`` goes with ``cdf(500)``.
    """,
    "statistic": """
        statistic : str or callable
            ``"edges"``, ``"missing_edges"``, ``"max_degree"``, ``"largest_component"``, ``"triangles"``,
            ``"largest_clique"`` or ``"isolated"``; the events ``"connected"``, ``"disconnected"``, ``"forest"`` and
            ``"planar"``, which take no threshold; or a function of the NetworkX graph, which needs none if it returns
            True or False.
    """,
    "at_most": """
        at_most : float, optional
            The threshold of a lower tail.
    """,
    "at_least": """
        at_least : float, optional
            The threshold of an upper tail.
    """,
    "deviation": """
        deviation : float, optional
            For the edges, in place of a threshold: -0.2 means fewer than 80% of the mean, and 0.2 more than 120%.
    """,
    "window_of_grains": """
        window : Polygon, GeoSeries, Box or list
            The window, or the sides of a box. If it has a CRS, intensities and sizes are in metres.
    """,
    "box_window": """
        window : Box, list, Polygon or GeoSeries
            A box, or its sides. If it has a CRS, intensities and sizes are in metres.
    """,
    "axis": """
        axis : int
            The axis along which it is crossed. 0 is from left to right.
    """,
    "outside": """
        outside : bool
            Include the grains that reach into a window from germs outside it.
    """,
    "grain_method": """
        method : str, optional
            By default a pilot run chooses. ``"crude"`` counts hits, and ``"window"`` draws from a proposal and weights
            the whole window. For Poisson, Matérn and Thomas germs, ``"splitting"`` reaches the far tails, and
            ``"explored"`` weights less of the window. So does ``"boxes"``, for homogeneous Poisson germs.
    """,
    "proposal": """
        proposal : float or GermGrainModel, optional
            What importance sampling draws from: an intensity, or a model with other germs or sizes. By default a pilot
            run sets the intensity.
    """,
    "raises_for_method": """
        InputError
            If the method or the proposal does not apply to this model.
    """,
    "raises_for_germs": """
        InputError
            If the germs are not homogeneous Poisson, or the box takes more than 5 million grains to cross.
    """,
    "window_of_streets": """
        window : Polygon, GeoSeries, Box or list, optional
            The window for random streets, or the sides of a box. If it has a CRS, lengths are metres. Given streets
            take none.
    """,
    "rising_parameter": """
        parameter : {"users", "relays", "connection_range"}
            What rises. The model's own value of it plays no part.
    """,
    "grain_probability_sections": """
        Returns
        -------
        %(estimate)s

        Raises
        ------
        %(raises_for_method)s

        Warns
        -----
        %(warns_if_unreliable)s
    """,
}

with_shared_docs = shared_docs.docstring_filler(ENTRIES)
