"""Design onshore wind farms from GIS data."""
