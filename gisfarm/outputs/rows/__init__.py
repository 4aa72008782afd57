"""Turns the typed results of the stages into rows of the GeoPackage. No other folder makes rows."""
