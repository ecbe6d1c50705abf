"""The geometry that the search has, where masses tie the amplitudes: every term is left free."""

import numpy as np

from ...gram import Solution
from ...sampling.target import Columns
from ..amplitudes.base import AmplitudeLaw
from ..base import Drawn, Geometry
from ..semi_amplitudes import SemiAmplitudeGeometry
from .draws import BranchGeometry
from .prediction import Prediction
from .pruning import plausible_branches
from .restarts import with_best_start
from .solutions import sectors_that_fit, with_one_solution_each


class SharedMassGeometry(Geometry):
    """The terms of a law's signals, each at its own best value: only the branches tie them.

    With ``steers_angles``, a prior or an eclipse says something of an omega or a node.
    """

    has_branches, point_cost, draw_cost = True, 1000.0, 200.0

    def __init__(self, law: AmplitudeLaw, steers_angles: bool = True) -> None:
        self._law, self.groups, self._steers_angles = law, [law.terms], steers_angles
        self._prediction = Prediction(law)
        self.constraint_count = len(law.terms) - len(self._prediction.parameters) + law.idle_numbers

    def branches(self, orbits: Columns, grams: list[np.ndarray]) -> list[Geometry]:
        if SemiAmplitudeGeometry.suits(self._law) and not self._steers_angles:
            return [SemiAmplitudeGeometry(self._law)]
        found = plausible_branches(self._law, orbits, grams[0])
        best = {name: values[:1] for name, values in orbits.items()}
        found = with_one_solution_each(self._prediction, found, best, gram := grams[0][..., :1])
        found = sectors_that_fit(self._prediction, found, orbits, grams[0])
        found = [with_best_start(self._prediction, branch, best, gram) for branch in found]
        return [BranchGeometry(self._prediction, branch) for branch in found]

    def median(self, orbits: Columns, grams: list[np.ndarray]) -> Drawn:
        return Drawn({}, -Solution(grams[0]).chi2[None] / 2)

    def draw(
        self, orbits: Columns, grams: list[np.ndarray], rng: np.random.Generator, count: int
    ) -> Drawn:
        solution = Solution(grams[0])
        terms = solution.draw(rng.standard_normal((solution.count, 1, grams[0].shape[-1])))
        return Drawn(self.term_columns(terms), -solution.chi2[None] / 2)
