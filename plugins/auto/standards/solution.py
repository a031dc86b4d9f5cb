"""A solution under a standard."""

from attrs import frozen

from stagecover.core import Indices, Mask
from stagecover.core.setcover.model import Cover


@frozen(eq=False)
class ServiceSolution:
    cover: Cover
    opened: Mask
    slot_keys: Indices
    """Those of the taken slots, in order."""
    cost: float
    """With a penalty, if some scenario is not served."""
    served: bool = True
    level: float = 1.0
    """1 / the least share that a scenario is served."""
