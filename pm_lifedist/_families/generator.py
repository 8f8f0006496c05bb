"""The generators that users hold."""

from dataclasses import dataclass, field

from pm_lifedist._families import registry
from pm_lifedist._families.family import Family, generated
from pm_lifedist._laws.kinds.generators import Transformation
from pm_lifedist._laws.kinds.steps import Step
from pm_lifedist._laws.parameters import Parameter


@dataclass(frozen=True)
class Generator:
    """A map from any family to a new one. Call it on a family or a label.

    A new parameter whose name is taken gets the first free suffix of `_2`, `_3`, ...

    Attributes:
        label: The name it has in the labels of the families that it makes.
        parameters: The parameters it adds, after those of the parent.
        formula: The new CDF F or survival S, in terms of the parent's CDF G, as text.

    Examples:
        >>> pml.generators.exponentiated("Weibull").parameter_names
        ('shape', 'scale', 'b')
    """

    label: str
    parameters: tuple[Parameter, ...]
    _steps: tuple[Step, ...] = field(repr=False)
    formula: str = ""

    def __call__(self, parent: Family | str) -> Family:
        transformation = Transformation(self.label, self.parameters, self._steps, self.formula)
        return generated(transformation, registry.family(parent))


def public(transformation: Transformation) -> Generator:
    return Generator(
        transformation.label,
        transformation.parameters,
        transformation.steps,
        transformation.formula,
    )
