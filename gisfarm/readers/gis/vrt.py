"""The files that a VRT is made of. They must all be on this computer, so that a result can record them."""

import os
import re
from pathlib import Path
from xml.etree import ElementTree

from gisfarm.core.errors import InputError
from gisfarm.readers.archives import archive_around
from gisfarm.readers.formats import first_bytes
from gisfarm.readers.xml_files import root_of

_TAGS = ("sourcefilename", "sourcedataset", "srcdatasource")
_PACKED = re.compile(r"/vsi(?:zip|gzip|tar)/")
_SUBDATASET = re.compile(r'(?i)(?:netcdf|hdf5|gpkg):(?:"([^"]+)"|((?:[a-z]:)?[^:]+)):.*')
_REMOTE = re.compile(r"(?i)/vsi\w+[/?]|^\w{2,}:|^\s*<")
_SERVICES = (b"<gdal_wm", b"<wcs_gdal", b"<ogrwfs", b"<gdaltileindex")


def members(path: Path) -> list[Path]:
    """List the files that a VRT and the VRTs within it name, even missing ones. Any other file gives none."""
    found, seen = [path], {path.resolve()}
    for file in found:
        new = {real: member for member in _direct_members(file) if (real := member.resolve()) not in seen}
        found += new.values()
        seen |= new.keys()
        if len(found) > 100_000:
            raise InputError(f"{path.name} is made of over 100,000 files. Build one of those near the site.")
    return found[1:]


def refuse_missing_members(path: Path) -> None:
    if missing := [member for member in members(path) if not member.exists()]:
        raise InputError(f"it is made of {missing[0]}, which does not exist. Keep a VRT with its tiles.")


def _direct_members(path: Path) -> list[Path]:
    start = first_bytes(path).lower()
    if any(service in start for service in _SERVICES):
        raise InputError(f"{path.name} describes a web service or an index. Export its data as a file.")
    if b"<vrtdataset" not in start and b"<ogrvrtdatasource" not in start:  # GDAL goes by this, not by the name
        return []
    root_of(path)
    try:
        tags = [tag for tag in ElementTree.parse(path).iter() if tag.tag.lower() in _TAGS and tag.text]
    except (ElementTree.ParseError, OSError, ValueError, LookupError) as error:
        raise InputError(f"{path.name} is damaged: it is not whole, valid XML ({error}). Build it again.") from None
    return list(dict.fromkeys(_local(path, tag) for tag in tags))


def _local(vrt: Path, tag: ElementTree.Element) -> Path:
    name = (tag.text or "").strip()
    if part := _SUBDATASET.fullmatch(name):
        name = part[1] or part[2]
    if _REMOTE.search(name := _PACKED.sub("", name).replace("{", "").replace("}", "")):
        raise InputError(
            f"{vrt.name} is made of {name[:200]}, which is not a file on this computer. Download it, and build the "
            "VRT again."
        )
    relative = any(key.lower() == "relativetovrt" and value == "1" for key, value in tag.items())
    path = Path(os.path.normpath(vrt.parent / name if relative else name))
    return archive_around(path) or path
