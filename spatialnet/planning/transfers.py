"""Local search for the least length with capacities: move the sites, and give the demand out anew."""

import numpy as np

from spatialnet.planning.relaxation import priced
from spatialnet.serving.allocation import whole_entries
from spatialnet.serving.location_problem import LocationProblem
from spatialnet.serving.transport import Flow, cheapest_flow
from tessellations.support.arrays import Floats, Ints, totals_by

# A site that is taken away is one of so many that serve least, and the new one is among so many most valuable.
SHORT_LIST = 8


class Transfers:
    """A choice of sites that can be changed, like `Swaps`."""

    def __init__(self, problem: LocationProblem, sites: Ints) -> None:
        self.problem = problem
        self.cost = np.inf
        self._is_settled = False
        self._try(sites)

    def sweep(self, order: Ints, temperature: float, seed: int) -> None:
        """Move each site to the best place for its own points. Once that gains nothing, send one site elsewhere."""
        if not self._is_settled:
            self._is_settled = not self._try(self._centred(self.sites, self._flow))
        elif len(self.sites) > self.problem.n_fixed:
            sites = self._one_sent_away(np.random.default_rng(seed % 2**64))
            self._is_settled = not self._try(self._centred(sites, cheapest_flow(self.problem.among(sites))))

    def _try(self, sites: Ints) -> bool:
        """Take these sites if they are better."""
        chosen = self.problem.among(sites)
        flow = cheapest_flow(chosen)
        cost = chosen.total(whole_entries(chosen, flow)[0])
        is_better = cost < self.cost
        if is_better:
            self.sites = sites
            self.cost = cost
            self._flow = flow
        return is_better

    def _loads(self, sites: Ints, flow: Flow) -> Floats:
        return totals_by(self.problem.among(sites).site_of_entries(), flow.amount, len(sites))

    def _centred(self, sites: Ints, flow: Flow) -> Ints:
        from scipy import sparse

        problem = self.problem
        chosen = problem.among(sites)
        points = len(problem.weight)
        savings = sparse.csr_array(
            (problem.outside[problem.demand] - problem.cost, problem.demand, problem.offsets), (problem.n_sites, points)
        )
        served = sparse.csr_array((flow.amount, chosen.demand, chosen.offsets), (len(sites), points), copy=True)
        served.eliminate_zeros()
        offers = served @ savings.T
        moved = sites.copy()
        is_taken = np.isin(np.arange(problem.n_sites), sites)
        for k, load in enumerate(self._loads(sites, flow)):
            row = slice(offers.indptr[k], offers.indptr[k + 1])
            places = offers.indices[row]
            is_possible = (~is_taken[places] | (places == sites[k])) & (problem.capacity[places] >= load)
            if k >= problem.n_fixed and is_possible.any():
                moved[k] = places[is_possible][offers.data[row][is_possible].argmax()]
                is_taken[moved[k]] = True
        return np.sort(moved)

    def _one_sent_away(self, rng: np.random.Generator) -> Ints:
        fixed = self.problem.n_fixed
        values = priced(self.problem, self._flow.multipliers(self.problem.among(self.sites))).values
        closed = np.setdiff1d(np.arange(self.problem.n_sites), self.sites)
        if not len(closed):
            return self.sites
        sites = self.sites.copy()
        leaving = rng.choice(np.argsort(values[sites[fixed:]], kind="stable")[:SHORT_LIST])
        sites[fixed + leaving] = rng.choice(closed[np.argsort(-values[closed], kind="stable")[:SHORT_LIST]])
        return np.sort(sites)
