"""Feeders and export lines that an engineer has drawn, or that an earlier design left."""
