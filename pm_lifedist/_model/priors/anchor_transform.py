"""An anchor as the PyMC transform of the time scale that it sets."""

from collections.abc import Mapping, Sequence

from pymc.distributions.transforms import Transform
from pytensor.graph.basic import Variable

from pm_lifedist._laws.evaluated_law import bind
from pm_lifedist._laws.parameters import Params
from pm_lifedist._model.anchors import Anchor
from pm_lifedist._numerics.tensors import TENSORS, as_double


class AnchorTransform(Transform):
    """The free `shapes` of the anchor's law are the last inputs of the variable."""

    name = "anchor"
    ndim_supp = 0

    def __init__(self, anchor: Anchor, shapes: Sequence[str], fixed: Mapping[str, float]) -> None:
        self.anchor, self.shapes, self.fixed = anchor, shapes, fixed
        self.domain = anchor.replaces.domain

    def _shapes(self, inputs: Sequence[Variable]) -> Params:
        free = zip(self.shapes, inputs[len(inputs) - len(self.shapes) :], strict=True)
        return {**self.fixed, **dict(free)}

    def forward(self, value: Variable, *inputs: Variable) -> Variable:
        anchor, shapes, value = self.anchor, self._shapes(inputs), as_double(value)
        if anchor.replaces.name == anchor.scale.name:
            law = bind(TENSORS, anchor.law, {**shapes, anchor.scale.name: value})
        else:
            law = bind(TENSORS, anchor.law, shapes, {anchor.scale.name: TENSORS.log(value)})
        return anchor.value(TENSORS, law.values)

    def backward(self, value: Variable, *inputs: Variable) -> Variable:
        anchor, shapes = self.anchor, self._shapes(inputs)
        log_scale = anchor.log_scale(TENSORS, shapes, as_double(value))
        return anchor.replaced_value(TENSORS, {**shapes, anchor.scale.name: log_scale})

    def log_jac_det(self, value: Variable, *inputs: Variable) -> Variable:
        # 0, unless the time scale has stopped at a double's limit, where a chain could drift off.
        return -((value - self.forward(self.backward(value, *inputs), *inputs)) ** 2)
