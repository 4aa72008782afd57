"""The name, type and meaning of every layer and column of the GeoPackage."""
