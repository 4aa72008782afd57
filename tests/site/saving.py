"""Saves the sample's GIS data again, in the forms in which such data arrives."""

import zipfile

import ezdxf
import geopandas as gpd
import numpy as np
import pyogrio
import rasterio
import shapely
from rasterio.transform import Affine

from tests.support import SAMPLE

GIS = SAMPLE / "gis"
UTM = "EPSG:32641"
UTM_IN_FEET = "+proj=utm +zone=41 +datum=WGS84 +units=us-ft"


def features(name, crs=UTM):
    return gpd.read_file(GIS / name).to_crs(crs)


def changed(frame, change):
    return frame.set_geometry(gpd.GeoSeries(change(frame.geometry.to_numpy()), crs=frame.crs))


def swapped(frame):
    return changed(frame, lambda shapes: shapely.transform(shapes, lambda xy: xy[:, ::-1]))


def save(frame, path, **options):
    pyogrio.write_dataframe(frame, path, **options)
    return str(path)


def save_shapes(path, shapes, crs=UTM, **columns):
    return save(gpd.GeoDataFrame(columns, geometry=list(shapes), crs=crs), path)


def zipped(path, files, folder=""):
    with zipfile.ZipFile(path, "w") as archive:
        for file in files:
            archive.write(file, folder + file.name)
    return str(path)


def kml(path, folders):
    """As Google Earth writes it, by hand, so that GDAL does not read its own work."""

    def placemark(shape):
        ring = " ".join(f"{x!r},{y!r},0" for x, y in shape.exterior.coords)
        outer = f"<outerBoundaryIs><LinearRing><coordinates>{ring}</coordinates></LinearRing></outerBoundaryIs>"
        return f"<Placemark><name>باتلاق</name><Polygon>{outer}</Polygon></Placemark>"

    body = "".join(
        f"<Folder><name>{name}</name>{''.join(map(placemark, frame.to_crs(4326).geometry))}</Folder>"
        for name, frame in folders.items()
    )
    head = '<?xml version="1.0" encoding="UTF-8"?><kml xmlns="http://www.opengis.net/kml/2.2">'
    path.write_text(f"{head}<Document>{body}</Document></kml>", encoding="utf-8")
    return path


def gpx(path, frame):
    """Each outline as a walked track."""
    tracks = "".join(
        "<trk><trkseg>"
        + "".join(f'<trkpt lat="{y!r}" lon="{x!r}"><ele>900</ele></trkpt>' for x, y in shape.exterior.coords)
        + "</trkseg></trk>"
        for shape in frame.to_crs(4326).geometry
    )
    head = '<?xml version="1.0"?><gpx version="1.1" creator="test" xmlns="http://www.topografix.com/GPX/1/1">'
    path.write_text(f"{head}{tracks}</gpx>")
    return str(path)


def dxf(path, layers, loose_sides=False):
    """Outlines as closed polylines, or side by side as separate lines, each with a label."""
    drawing = ezdxf.new()
    space = drawing.modelspace()
    for name, frame in layers.items():
        for shape in frame.geometry:
            corners, on = list(shape.exterior.coords), {"layer": name}
            if loose_sides:
                for start, end in zip(corners[:-1], corners[1:], strict=True):  # noqa: RUF007
                    space.add_line(start, end, dxfattribs=on)
            else:
                space.add_lwpolyline(corners[:-1], close=True, dxfattribs=on)
            space.add_text(name, dxfattribs=on).set_placement((249_000, 3_814_500))
    drawing.saveas(path)
    return str(path)


def dms(degrees, letters, form="{d}°{m:02}'{s:08.5f}\"{h}"):
    minutes, seconds = divmod(abs(degrees) * 3600, 60)
    return form.format(d=int(minutes // 60), m=int(minutes % 60), s=seconds, h=letters[int(degrees < 0)])


def raster(name):
    with rasterio.open(GIS / name) as file:
        return file.read(1), {"crs": file.crs, "transform": file.transform, "nodata": file.nodata}


def save_raster(path, values, scale=1, offset=0, unit=None, **profile):
    bands = values.reshape(-1, *values.shape[-2:])
    driver = "AAIGrid" if path.suffix == ".asc" else "GTiff"
    with rasterio.open(path, "w", driver, *bands.shape[:0:-1], len(bands), dtype=bands.dtype, **profile) as file:
        file.write(bands)
        if (scale, offset) != (1, 0):
            file.scales, file.offsets = [scale], [offset]
        if unit:
            file.units = [unit]
    return str(path)


def moved(transform, col, row):
    return Affine(*transform[:2], transform.c + col * transform.a, *transform[3:5], transform.f + row * transform.e)


def tiles(folder, values, profile):
    """Four tiles that meet inside the site."""
    folder.mkdir()
    row, col = np.array(values.shape) // 2
    for top, bottom in ((0, row), (row, None)):
        for left, right in ((0, col), (col, None)):
            own = profile | {"transform": moved(profile["transform"], left, top)}
            save_raster(folder / f"tile_{left}_{top}.tif", values[top:bottom, left:right], **own)
    return sorted(folder.iterdir())


def vrt(path, values, profile):
    sources = ""
    for tile in tiles(path.parent / "tiles", values, profile):
        _, left, top = tile.stem.split("_")
        with rasterio.open(tile) as file:
            size = f'xSize="{file.width}" ySize="{file.height}"'
        sources += (
            f'<SimpleSource><SourceFilename relativeToVRT="1">tiles/{tile.name}</SourceFilename>'
            f'<SrcRect xOff="0" yOff="0" {size}/><DstRect xOff="{left}" yOff="{top}" {size}/></SimpleSource>'
        )
    path.write_text(
        f'<VRTDataset rasterXSize="{values.shape[1]}" rasterYSize="{values.shape[0]}">'
        f"<SRS>{profile['crs']}</SRS><GeoTransform>{str(profile['transform'].to_gdal())[1:-1]}</GeoTransform>"
        f'<VRTRasterBand dataType="Float32" band="1">{sources}</VRTRasterBand></VRTDataset>'
    )
    return str(path)
