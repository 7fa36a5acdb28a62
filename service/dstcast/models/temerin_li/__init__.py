"""The empirical model of Temerin and Li (2006, doi:10.1029/2005JA011257)."""

from dstcast.models.temerin_li.model import load

__all__ = ["load"]
