"""The working CRS, terrain, soil and buildable land."""
