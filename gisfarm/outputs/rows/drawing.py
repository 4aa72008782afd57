"""The rows that keep the files of `[drawing]` in a result."""

import base64

from gisfarm.outputs.rows.tables import Tables
from gisfarm.readers.drawing import DrawingFiles

LOGO, CATALOGUE = "logo.png", "catalogue.po"


def drawing_tables(files: DrawingFiles) -> Tables:
    contents = {LOGO: base64.b64encode(files.logo_png).decode(), CATALOGUE: files.catalogue}
    return Tables(
        {
            "drawing_files": [{"name": name, "content": content} for name, content in contents.items() if content],
            "place_names": [
                {"name": name, "population": population, "geometry": point} for name, population, point in files.places
            ],
        }
    )
