"""A planner's case in PSS/E form: the power flow's `.raw` and its `.gic`.

The libraries that read a `.raw` know no `.gic`, and either stop at version 33 or bring pandas and
a web framework with them. Only a dozen fields are needed, so they are read here.
"""

from dstcast.ground.psse.case import read_psse

__all__ = ["read_psse"]
