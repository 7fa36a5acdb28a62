"""Produces every fitted file. The daemon never imports this package."""
