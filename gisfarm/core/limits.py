"""The most that a run takes on. Each is well above real use; beyond it the input is refused at once."""

MAX_SITE_AREA_KM2 = 10_000
MAX_SITE_SPAN_KM = 200
"""The longer side of the box around the boundary and the turbines."""
MAX_CONNECTION_KM = 300
"""From the site to the nearest main road, and to the grid."""
MAX_TURBINES = 2_000
MAX_FEATURES = 2_000_000
"""In one source, near the site."""
MAX_RASTER_CELLS = 5_000_000_000
"""In one source, near the site, at the file's own resolution."""
MAX_TEXT_MB = 1_000
"""One table, workbook or resource grid, and any text file in an archive, unpacked."""
MAX_UNPACKED_MB = 20_000
"""All that is taken out of one archive."""
MAX_ARCHIVE_FILES = 100_000
MAX_ARCHIVE_DEPTH = 3
"""Archives within archives."""
MAX_NESTING = 100
"""Brackets within brackets, in a project file, GeoJSON or YAML."""
MAX_BLOCK_DEPTH = 20
"""Blocks within blocks, in a drawing."""
MAX_YAML_MB = 5
MAX_HOMES = 100_000
"""Near the site."""
MAX_ROWS = 5_000_000
"""In one table: 95 years of ten-minute wind."""
MAX_WIND_BINS = 200_000
"""Directions times speeds, in an explicit table."""
MAX_CLOUD_POINTS = 2_000_000_000
"""In the tiles of one point cloud that reach the site."""
MAX_SURFACE_FACES = 10_000_000
"""Faces, and likewise points, in one LandXML file."""
MAX_MESH_DRAWING_MB = 200
"""A drawing with meshes or attributed blocks, which is held whole."""
MAX_GRID_POINTS = 20_000_000
"""Latitudes times longitudes, in a NetCDF file of wind."""
MAX_GRID_REACH_KM = 100
"""From the site to the nearest point of such a grid."""
