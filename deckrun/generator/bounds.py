"""The declared bounds of a variable."""

import numpy as np

from deckrun.basics.arrays import Floats
from deckrun.generator.evaluation.seam import Evaluator
from deckrun.language.model import Declarant
from deckrun.problem.problem import TOO_LARGE, constant


def bounds_of(evaluator: Evaluator, variable: Declarant) -> tuple[Floats, Floats]:
    """A bound of 1e20 or more is none, so that data can say where there is no limit."""
    frame, bounds = evaluator.space(variable.name).frame, []
    for given, outward, binary in ((variable.lower, -1, 0.0), (variable.upper, 1, 1.0)):
        reach = outward * evaluator.value(given, frame) if given is not None and frame.size else np.inf
        evaluator.require(
            reach > -TOO_LARGE, frame, variable.at, lambda _: f"a bound of `{variable.name}` is past 1e20"
        )
        reach = np.minimum(np.where(reach < TOO_LARGE, reach, np.inf), binary if variable.type == "binary" else np.inf)
        bounds.append(outward * reach + 0.0 if np.ndim(reach) else constant(outward * float(reach) + 0.0, frame.size))
    frame.forget()
    return bounds[0], bounds[1]
