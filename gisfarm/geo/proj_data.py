"""Keeps rasterio to its own database of CRSs."""

import os

from rasterio._env import PROJDataFinder, set_proj_data_search_path


def use_own_proj_data() -> None:
    """Unset PROJ_LIB and PROJ_DATA, which QGIS, OSGeo4W and PostGIS point at a database of another version.

    Rasterio reads the variables anew at each use, so they have to go. Pyproj and pyogrio prefer the copies in
    their wheels by themselves.
    """
    if {"PROJ_LIB", "PROJ_DATA"} & os.environ.keys() and (own := PROJDataFinder().search_wheel()):
        for name in ("PROJ_LIB", "PROJ_DATA"):
            os.environ.pop(name, None)
        set_proj_data_search_path(own)
