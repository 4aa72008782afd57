"""Substation, feeders and export line."""
