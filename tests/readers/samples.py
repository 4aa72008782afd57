"""A small invented file for each parser of ours, and a way to read it into plain values."""

import io
from datetime import UTC

import ezdxf
import numpy as np
import shapely

from gisfarm.core.notes import Notes
from gisfarm.project.loading import load_project
from gisfarm.project.operation import Prices
from gisfarm.project.site import SoilSettings
from gisfarm.project.sources import Source
from gisfarm.project.wind import Series, Sound, TableFile
from gisfarm.readers.gis.rasters import read_surface
from gisfarm.readers.gis.vectors import open_features
from gisfarm.readers.impacts import read_backgrounds
from gisfarm.readers.prices import read_prices
from gisfarm.readers.site.homes import read_homes
from gisfarm.readers.site.soil import read_bearing
from gisfarm.readers.site.terrain import read_elevation
from gisfarm.readers.turbines.existing import read_existing
from gisfarm.readers.turbines.layouts import read_turbines
from gisfarm.readers.turbines.neighbours import read_neighbours
from gisfarm.readers.turbines.sound import read_sound
from gisfarm.readers.wind.periods import without_periods
from gisfarm.readers.wind.series import read_record
from gisfarm.site.extent import Extent
from gisfarm.wind.mast import Sensor
from tests.readers.winds import BOUNDS, UTM, mean_ms, project, record, resource, turbine_type

EXTENT = Extent(UTM, shapely.box(*BOUNDS), BOUNDS)
PROJECT = project({"table": "unread.csv"})
TYPES = (turbine_type(PROJECT.turbines[0].curve),)
SPOTS = np.array([(499_400.5, 5_600_300.25), (500_600.25, 5_600_450.5), (500_010.75, 5_601_700.5)])
PROBES = np.array([(499_900.0, 5_600_700), (500_100, 5_601_000)])
WIND = record(days=3, start="2023-01-12")
CURVE = [(3, 0, 0.8), (5.5, 410.5, 0.82), (8, 1500, 0.8), (12, 3000, 0.4), (25, 3000, 0.05)]


def rows(header, lines, between=","):
    return header + "\n" + "".join(between.join(map(str, line)) + "\n" for line in lines)


def points(header, *columns):
    return rows(header, [(*cells, *xy) for *cells, xy in zip(*columns, SPOTS.tolist(), strict=True)])


def source(path):
    return Source(path=path, crs="EPSG:32632")


def curve(path, **sizes):
    turbine = turbine_type(path, **sizes)
    return turbine.hub_height_m, turbine.rotor_diameter_m, turbine.speed_ms, turbine.power_kw, turbine.ct


def prices(path):
    found = read_prices(Prices(path=path), UTC, "EUR", Notes())
    return found.times.astype(np.int64), found.values


def series(path):
    found = read_record(Series(path=path), Notes())
    sensors = [(s.height_m, s.values, s.std_ms) for s in sorted(found.anemometers + found.vanes, key=lambda s: s.name)]
    return sensors, None if found.times is None else found.times.astype(np.int64)


def climate(path, **settings):
    wind = resource({"table": path, "shear": 0.2} | settings)
    return mean_ms(wind), wind.climate.probability.sum(axis=1)[::45]


def periods(path):
    cup = Sensor("speed", WIND.speed.to_numpy())
    return without_periods(TableFile(path=path), WIND.time.to_numpy("M8[s]"), [cup], None, Notes())[0].values


def layout(path):
    found = read_turbines(source(path), PROJECT, UTM, Notes(), types=TYPES)
    return found.ids, found.layout.xy, found.locked


def neighbours(path):
    found = read_neighbours(source(path), PROJECT, EXTENT, np.empty((0, 2)), np.empty((0, 2)), Notes())
    return found.layout.xy, found.hub_height_m, found.rotor_diameter_m


def homes(path):
    found = read_homes(source(path), EXTENT, Notes())
    return found.ids, found.xy, found.noise_limit_dba


def sound(path):
    return [tuple(vars(mode).values()) for mode in read_sound(Sound(path=path), 100, Notes(), "key").values()]


def ground(path):
    return read_elevation(source(path), EXTENT, Notes()).at(PROBES)


def shapes(path):
    return shapely.get_coordinates(open_features(Source(path=path), Notes(), "key").read(UTM).geometry)


def drawing():
    document, text = ezdxf.new("R12"), io.StringIO()
    document.blocks.new("WTG").add_circle((0, 0), 60)
    for i, xy in enumerate(SPOTS.tolist()):
        document.modelspace().add_blockref("WTG", xy).add_attrib("NAME", f"W{i}")
    document.write(text)
    return text.getvalue()


def soil(path, **settings):
    return read_bearing(source(path), SoilSettings(max_distance_m=2000, **settings), EXTENT, Notes()).at(PROBES)


def landxml(heights=(200, 200, 200, 240.5), faces=("1 2 3", "1 3 4"), head=""):
    """The square of the site as two faces. Its corners run from the south-west, against the clock."""
    corners = zip(
        (5_600_000, 5_600_000, 5_602_000, 5_602_000), (499_000, 501_000, 501_000, 499_000), heights, strict=True
    )
    return (
        f'<LandXML xmlns="urn:invented">\n{head}<Surfaces><Surface name="Ground"><Definition surfType="TIN"><Pnts>\n'
        + "".join(f'<P id="{i}">{y} {x} {z}</P>\n' for i, (y, x, z) in enumerate(corners, 1))
        + "</Pnts><Faces>\n"
        + "".join(face if "<" in face else f"<F>{face}</F>\n" for face in faces)
        + "</Faces></Definition></Surface></Surfaces>\n</LandXML>\n"
    )


def mesh():
    document, text = ezdxf.new("R12"), io.StringIO()
    document.modelspace().add_polyface().append_face([(x, y, 210.5 + i) for i, (x, y) in enumerate(SPOTS.tolist())])
    document.write(text)
    return text.getvalue()


AGS = """\
"GROUP","LOCA"
"HEADING","LOCA_ID","LOCA_NATE","LOCA_NATN"
"UNIT","","m","m"
"DATA","A","499400.50","5600300.00"
"DATA","B","500600.00","5600450.50"

"GROUP","GEOL"
"HEADING","LOCA_ID","GEOL_TOP","GEOL_BASE","GEOL_GEOL"
"UNIT","","m","m",""
"DATA","A","0.00","2.00","PEAT"
"DATA","A","2.00","9.00","SAND"
"DATA","B","0.00","4.00","PEAT"
"DATA","B","4.00","9.00","SAND"

"GROUP","ISPT"
"HEADING","LOCA_ID","ISPT_TOP","ISPT_NVAL"
"UNIT","","m",""
"DATA","A","1.50","4"
"DATA","A","3.00","20"
"DATA","A","6.00","30"
"DATA","B","4.50","15"
"""


def node(x, y):
    return f"P {x} {y} 200 80 8.0 2.0 400 4" + " 250 80 200" * 4


POINT = '<DataPoint WindSpeed="{}" PowerOutput="{}e3" ThrustCoEfficient="{}"/>\n'
SPEEDS, POWERS, THRUSTS = (list(column) for column in zip(*CURVE, strict=True))
MAST = WIND.assign(sd=(WIND.speed / 8).round(2), low=(0.9 * WIND.speed).round(2)).to_numpy()
GRID = [(x, y, 200.5 + (x + 2 * y) % 7) for y in range(5_600_000, 5_602_001, 500) for x in range(499_000, 501_001, 500)]

SAMPLES = {
    "curve.csv": (rows("speed_ms,power_kw,ct", CURVE), curve),
    "modes.csv": (rows("mode,speed_ms,power_kw,ct", [(m, *row) for m in ("loud", "quiet") for row in CURVE]), curve),
    "curve.wtg": (
        '<WindTurbineGenerator RotorDiameter="120" ControlSystem="Stall">\n<PerformanceTable AirDensity="1.2">\n'
        + "".join(POINT.format(*row) for row in CURVE)
        + "</PerformanceTable>\n</WindTurbineGenerator>\n",
        curve,
    ),
    "floris.yaml": (
        "hub_height: 90.5\nrotor_diameter: 120\npower_thrust_table:\n  ref_air_density: 1.2\n"
        f"  wind_speed: {SPEEDS}\n  power: {POWERS}\n  thrust_coefficient: {THRUSTS}\n",
        lambda path: curve(path, hub_height_m=None),
    ),
    "windio.yaml": (
        "hub_height: 90.5\nrotor_diameter: 120\nperformance:\n  rated_power: 3000000\n  rated_wind_speed: 11.5\n"
        "  cutin_wind_speed: 3\n  cutout_wind_speed: 25\n"
        f"  Ct_curve:\n    Ct_values: {THRUSTS}\n    Ct_wind_speeds: {SPEEDS}\n",
        lambda path: curve(path, hub_height_m=None),
    ),
    "sound.csv": ("mode,speed_ms,lwa\nloud,5,98.5\nloud,9,105.2\nquiet,5,97.1\nquiet,9,101.4\n", sound),
    "octaves.csv": (
        "speed_ms,f63,f125,f250,f500,f1000,f2000,f4000,f8000\n"
        "6,80.1,88.2,92.3,94.4,94.5,92.6,87.7,75.8\n9,85.1,93.2,97.3,99.4,99.5,97.6,92.7,80.8\n",
        sound,
    ),
    "background.csv": (
        "speed_ms,night_dba,day_dba\n4,28.5,33.1\n8,35.2,38.4\n12,41.7,44.9\n",
        lambda path: [tuple(vars(b).values()) for b in read_backgrounds(TableFile(path=path), Notes()).values()],
    ),
    "series.csv": (rows("time,Spd80m,Dir78m,Spd80mStd,Spd40m", MAST), series),
    "series.srw": (rows("1,a\nInvented\nSpeed,Direction\nm/s,Degrees\n80,80", MAST[:, 1:3]), series),
    "periods.csv": ("sensor,start,stop\nspeed,2023-01-13 04:00,2023-01-13 09:00\nAll,2023-01-14 20:00,\n", periods),
    "bins.csv": (
        "direction_deg,speed_ms,probability\n0,6.5,0.25\n90,8,0.5\n270,10.5,0.25\n",
        lambda path: climate(path, height_m=80),
    ),
    "weibull.csv": (
        rows("direction_deg,frequency,weibull_a,weibull_k", [(90 * i, 0.25, 7.5 + i / 2, 2.1) for i in range(4)]),
        lambda path: climate(path, height_m=80),
    ),
    "wind.tab": ("Invented\n0 0 80\n4 2 10\n10 20 30 40\n2 500 0 0 0\n4 500 1000 0 0\n6 0 0 1000 1000\n", climate),
    "wind.lib": (
        "Invented\n2 2 2\n0.0 0.1\n50 150\n" + "40 60\n7.5 8.5\n2.1 2.2\n8.5 9.5\n2.1 2.3\n" * 2,
        lambda path: climate(path, roughness_m=0.05),
    ),
    "wind.wrg": (
        rows("2 2 499900 5600900 200", [[node(x, y)] for y in (5_600_900, 5_601_100) for x in (499_900, 500_100)]),
        climate,
    ),
    "layout.csv": (points("name,locked,hub_height_m,x,y", ("North", "Mill", "Creek"), "101", (80, 80, 80)), layout),
    "layout.dxf": (drawing(), layout),
    "neighbours.csv": (points("hub_height_m,rotor_diameter_m,x,y", (98.5, 120, 140), (82, 112.5, 136)), neighbours),
    "homes.csv": (points("home_id,noise_limit_dba,x,y", ("Farm", "Mill", "Inn"), (45, 42.5, 40)), homes),
    "boreholes.csv": (
        points("bearing_kpa,x,y", (180.5, 250, 320)),
        lambda path: read_bearing(source(path), SoilSettings(max_distance_m=2000), EXTENT, Notes()).at(PROBES),
    ),
    "heights.csv": (points("elevation,x,y", (210.5, 250, 231.25)), ground),
    "grid.xyz": (
        rows("x y z", GRID, " "),
        lambda path: read_surface(source(path), UTM, BOUNDS, Notes(), "key").at(PROBES),
    ),
    "contours.map": (
        "Invented\n0.0 0.0 0.0 0.0\n1.0 0.0 1.0 0.0\n1.0 0.0\n"
        + "".join(f"{100 + i}.5 2\n{499_000 + 700 * i} 5600000 {499_000 + 700 * i} 5602000\n" for i in range(4)),
        ground,
    ),
    "surface.xml": (landxml(), ground),
    "points.xml": (
        "<LandXML>\n<CgPoints>\n"
        + "".join(f'<CgPoint name="{i}">{y} {x} {210.5 + 9 * i}</CgPoint>\n' for i, (x, y) in enumerate(SPOTS.tolist()))
        + "</CgPoints>\n</LandXML>\n",
        ground,
    ),
    "mesh.dxf": (mesh(), ground),
    "points.pts": (points("point,level,x,y", "123", (210.5, 250, 231.25)).replace(",", " "), ground),
    "logs.csv": (
        "hole,x,y,depth (m),bearing (kPa)\nA,499400.5,5600300,1,120\n,,,3,>250\n"
        "B,500600,5600450.5,2.5,180-220\n,,,4,300\n",
        lambda path: soil(path, founding_depth_m=3),
    ),
    "holes.ags": (AGS, lambda path: soil(path, founding_depth_m=3, method="meyerhof-spt")),
    "densities.csv": (rows("speed_ms,1.1,1.225,ct", [(v, 0.9 * p, p, ct) for v, p, ct in CURVE]), curve),
    "existing.csv": (
        points("name,model,dismantle,x,y", ("North", "Mill", "Creek"), "TTT", "101"),
        lambda path: read_existing(source(path), PROJECT, EXTENT, Notes()).dismantle,
    ),
    "across.csv": ("mode,5,7,9\nloud,98.5,102,105.2\nquiet,97.1,100,101.4\n", sound),
    "angles.csv": ("name,lat,lon\nA,50°33'10.5\"N,9°0'20\"E\nB,50°33'40\"N,8°59'41.5\"E\n", shapes),
    "prices.csv": (
        rows("time_utc,price", [(f"2023-01-{13 + h // 24} {h % 24:02}:00", 61.25 - 3 * h) for h in range(30)]),
        prices,
    ),
    "project.toml": (
        'name = "Invented"\n[site]\nboundary = "gis/edge.geojson"\n[wind]\ntable = "wind.csv"\nheight_m = 80.5\n'
        '[[turbines]]\nname = "A"\ncurve = { path = "a.csv", columns = { ct = 3 } }\n[layout]\ncount = [4, 9]\n',
        lambda path: load_project(path).model_dump_json().replace(path.parent.as_posix(), ""),
    ),
}
