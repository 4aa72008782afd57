"""Saves pages as one PDF or as pictures, in several processes where the system can fork."""

import io
import multiprocessing
import os
import sys
from collections.abc import Callable, Sequence
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from matplotlib.backends.backend_pdf import PdfPages
from matplotlib.figure import Figure

Page = Callable[[tuple[int, int]], Figure]
"""Draws itself, given its number and the number of pages."""

_MOST_PROCESSES = 4
_LEAST_PHOTOGRAPH_BYTES = 1_000_000
_inherited: list[Callable[[int], tuple[bytes, list[str]]]] = []  # pages cannot be pickled, so a fork finds its job here


def usable_processes() -> int:
    """Return how many processes may draw at once. Only on Linux can one start without loading everything again."""
    if sys.platform != "linux":
        return 1
    asked = os.environ.get("NUMBA_NUM_THREADS", "")
    return max(min(int(asked) if asked.isdecimal() else len(os.sched_getaffinity(0)), _MOST_PROCESSES), 1)


@dataclass(frozen=True)
class Printer:
    """Prints pages, which add to `warnings` as they draw. Process k of n takes every nth page from the kth."""

    pages: Sequence[Page]
    warnings: list[str]
    processes: int = 1

    @property
    def _count(self) -> int:
        return max(min(self.processes, len(self.pages) // 2), 1)

    def print_pdf(self, path: Path, title: str, has_base_map: bool) -> None:
        metadata = {"Title": title, "Creator": "gisfarm"}

        def print_share(indices: range) -> bytes:
            with PdfPages(stream := io.BytesIO(), metadata=metadata) as pdf:
                for index in indices:
                    pdf.savefig(self._draw(index))
            return stream.getvalue()

        parts = self._share_out(print_share)
        if len(parts) == 1 and not has_base_map:
            path.write_bytes(parts[0])
            return
        from pypdf import PdfReader, PdfWriter

        readers, whole = [PdfReader(io.BytesIO(part)) for part in parts], PdfWriter()
        for index in range(len(self.pages)):
            page = whole.add_page(readers[index % len(parts)].pages[index // len(parts)])
            if has_base_map:
                _compress_photographs(page)
        whole.add_metadata({f"/{key}": value for key, value in metadata.items()})
        whole.write(path)

    def print_pictures(self, files: Sequence[Path], dpi: int) -> None:
        def print_share(indices: range) -> bytes:
            for index in indices:
                self._draw(index).savefig(files[index], format=files[index].suffix.lower()[1:], dpi=dpi)
            return b""

        self._share_out(print_share)

    def _draw(self, index: int) -> Figure:
        return self.pages[index]((index + 1, len(self.pages)))

    def _share_out(self, print_share: Callable[[range], bytes]) -> list[bytes]:
        def job(first: int) -> tuple[bytes, list[str]]:
            return print_share(range(first, len(self.pages), self._count)), self.warnings

        if self._count == 1:
            return [job(0)[0]]
        _inherited[:] = [job]
        with ProcessPoolExecutor(self._count - 1, multiprocessing.get_context("fork")) as pool:
            others = pool.map(_run_inherited, range(1, self._count))
            done = [job(0), *others]
        _inherited.clear()
        self.warnings.extend([warning for _, warnings in done[1:] for warning in warnings])
        return [part for part, _ in done]


def _run_inherited(first: int) -> tuple[bytes, list[str]]:
    return _inherited[0](first)


def _compress_photographs(page: Any) -> None:
    """Store a page's large pictures as JPEG. matplotlib stores them as PNG, which is too much to send by mail."""
    from PIL import Image
    from pypdf.generic import NameObject, StreamObject

    for reference in page["/Resources"]["/XObject"].values():
        stream = reference.get_object()
        if stream.get("/ColorSpace") != "/DeviceRGB" or stream["/Filter"] != "/FlateDecode":
            continue
        if len(packed := StreamObject.get_data(stream)) > _LEAST_PHOTOGRAPH_BYTES:
            picture = Image.frombytes("RGB", (stream["/Width"], stream["/Height"]), packed, "zip", "RGB")
            picture.save(jpeg := io.BytesIO(), "JPEG", quality=85, subsampling=0)
            StreamObject.set_data(stream, jpeg.getvalue())
            stream[NameObject("/Filter")] = NameObject("/DCTDecode")
            del stream["/DecodeParms"]
