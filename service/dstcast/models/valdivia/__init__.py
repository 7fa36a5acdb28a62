"""The nonlinear models of Valdivia, Sharma and Papadopoulos (1996, doi:10.1029/96GL02828)."""

from dstcast.models.valdivia.autonomous import load_autonomous
from dstcast.models.valdivia.combined import load_combined
from dstcast.models.valdivia.global_equation import load_global
from dstcast.models.valdivia.local import load_local

__all__ = ["load_autonomous", "load_combined", "load_global", "load_local"]
