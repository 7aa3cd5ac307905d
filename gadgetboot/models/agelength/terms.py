"""How the weighting schemes treat each component."""

from gadgetboot.core.components import Component, Composition, Index, MeanSize, StomachContent
from gadgetboot.core.observations import Observations
from gadgetboot.core.problem import Term
from gadgetboot.models.agelength.mean_size import usable_samples


def term(component: Component, observations: Observations) -> Term:
    """Sums of squares are reweighted. True likelihoods and penalties keep their weights.

    So does the catch in weight, which a model often matches exactly.
    """
    name, left_out = component.name, observations.left_out.get(component.name, 0)
    match component:
        case Index(group=group, logarithmic=logarithmic):
            points = int((observations.data[name] > 0).sum())
            return Term(name, component.weight, group, points, logarithmic, left_out)
        case Composition(function="sumofsquares" | "pearson") | StomachContent():
            counted = observations.data[name] > 0
        case MeanSize():
            counted = usable_samples(component, observations.data[name])
        case _:
            return Term(name, component.weight)
    return Term(name, component.weight, name, int(counted.sum()), left_out=left_out)
