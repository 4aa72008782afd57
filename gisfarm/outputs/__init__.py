"""The GeoPackage, its styles, and what is made from it."""
