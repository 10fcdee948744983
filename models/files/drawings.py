"""Holes from the circles of a DXF drawing."""

import codecs
import io
import logging
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace

from ezdxf import recover
from ezdxf.audit import AuditError
from ezdxf.document import Drawing
from ezdxf.lldxf.tagger import binary_tags_loader

from models.errors import InputError
from models.files.circles import Circle, CircleFinder
from models.files.text import decode
from models.holes.plan import Hole, HolePlan
from models.holes.sizes import chains_by_diameter, listed, sizes_in
from models.holes.tools import HoleSize
from models.holes.travel import MAX_COORDINATE_MM
from models.units import MM_PER_UNIT, Units, is_imperial

_MM_PER_INSUNIT = {1: 25.4, 2: 304.8, 4: 1.0, 5: 10.0, 6: 1000.0, 8: 25.4e-6, 9: 0.0254, 13: 0.001}
# What ezdxf mends by leaving a part of the drawing out.
_LOSSES = (
    AuditError.UNDEFINED_BLOCK,
    AuditError.UNDEFINED_BLOCK_NAME,
    AuditError.FOUND_TAG_OUTSIDE_SECTION,
)


def read_drawing(
    content: bytes,
    name: str,
    units: Units | None = None,
    sizes: Sequence[HoleSize] = (),
    layers: Sequence[str] = (),
) -> HolePlan:
    """Concentric circles are one hole, which gets the tools of the smallest first."""
    with _damage_reported(name):
        drawing, about_damage = _load(content, name)
        # For a drawing with no header, ezdxf makes one up, in metres.
        stated = drawing.units if b"$INSUNITS" in content.replace(b"\0", b"") else 0
        mm_per_unit, about_units = _scale(stated, units, name)
        finder = CircleFinder(drawing, name, layers)
        circles = finder.circles(mm_per_unit)
    skipped = [*about_damage, *(f"Left out {count} {what}." for what, count in finder.skipped.items())]
    if not circles and layers:
        skipped.append(f"Its layers are {listed([layer.dxf.name for layer in drawing.layers])}.")
    if not circles:
        raise InputError(
            " ".join([f"has no circles{' on those layers' if layers else ''}, so no holes.", *skipped]),
            place=name,
            cure="Draw each hole as a circle in model space, or list the holes in a table",
        )
    _check_range(circles, name)
    plan = _plan(circles, sizes, name, about_units + skipped)
    return replace(plan, units="inch" if is_imperial(mm_per_unit) else "mm")


def _plan(circles: list[Circle], sizes: Sequence[HoleSize], name: str, warnings: list[str]) -> HolePlan:
    chains, about_tools = chains_by_diameter([circle.diameter for circle in circles], sizes)
    if unknown := [circle.diameter for circle in circles if circle.diameter not in chains]:
        diameters = listed([f"{size_mm:g} mm" for size_mm in sizes_in(unknown)])
        if not chains:
            problem = f"no circle has a [[size]] in the tool list; their diameters are {diameters}"
            raise InputError(problem, place=name, cure="Add those that are holes, and check the units")
        about_tools.append(f"Left out {len(unknown)} circles with no [[size]] in the tool list: {diameters}.")
    by_centre: dict[complex, set[float]] = defaultdict(set)
    for circle in circles:
        if circle.diameter in chains:
            by_centre[circle.centre].add(circle.diameter)
    holes = [
        Hole(
            str(number),
            centre,
            tuple(dict.fromkeys(tool for size in sorted(sizes_mm) for tool in chains[size])),
        )
        for number, (centre, sizes_mm) in enumerate(by_centre.items(), 1)
    ]
    visits = [number for number, hole in enumerate(holes) for _ in hole.tools]
    return HolePlan(holes, visits, warnings + about_tools)


@contextmanager
def _damage_reported(name: str) -> Iterator[None]:
    """ezdxf raises errors of every kind for a damaged file, and logs what it can mend."""
    logging.getLogger("ezdxf").setLevel(logging.CRITICAL)
    try:
        yield
    except InputError:
        raise
    except Exception as error:
        problem = f"is not a DXF file that can be read ({type(error).__name__}: {str(error).strip()[:120]!r})"
        raise InputError(problem, place=name, cure="Export it again, as DXF") from error


def _load(content: bytes, name: str) -> tuple[Drawing, list[str]]:
    """The drawing, and a warning if a part of it was lost."""
    if content.startswith(b"AutoCAD Binary DXF"):
        return Drawing.load(binary_tags_loader(content)), []
    if content.startswith(b"AC10"):
        raise InputError("is a DWG file", place=name, cure="Save it as DXF")
    # ezdxf decodes by the drawing's own code page, so it must get the bytes as they are, if it can read them.
    readable = decode(content, name).encode() if b"\0" in content else content.removeprefix(codecs.BOM_UTF8)
    tidy = b"\n".join(line.strip() for line in readable.strip(b"\x1a \t\r\n").splitlines())
    if not tidy.upper().endswith(b"EOF"):  # ezdxf would mend it, and half the holes might be missing
        raise InputError("is not a whole DXF file: it has no EOF mark", place=name, cure="Export it again")
    drawing, audit = recover.read(io.BytesIO(tidy))
    for error in audit.errors:
        if error.code == AuditError.INVALID_FLOATING_POINT_VALUE:  # ezdxf would read 12,75 as 12
            problem = f"has a number that could only be guessed ({error.message[:120]!r})"
            raise InputError(problem, place=name, cure="Export it again, with a point as the decimal mark")
    losses = [fix.message[:120] for fix in audit.fixes if fix.code in _LOSSES]
    return drawing, [f"The drawing is damaged, so holes may be missing ({loss!r})." for loss in losses[:1]]


def _scale(insunits: int, units: Units | None, name: str) -> tuple[float, list[str]]:
    """Many exporters write a default unit whatever was drawn, so the user's word comes first."""
    if units:
        return MM_PER_UNIT[units], []
    if not insunits:
        return 1.0, ["The drawing states no unit, and was read as mm. If it is in inches, give --units inch."]
    if insunits not in _MM_PER_INSUNIT:
        raise InputError("is in a unit that no part is drawn in", place=name, cure="Give --units mm or inch")
    mm_per_unit = _MM_PER_INSUNIT[insunits]
    unusual = f"The drawing says that one unit is {mm_per_unit:g} mm. If that is wrong, give --units."
    return mm_per_unit, [unusual] * (mm_per_unit not in MM_PER_UNIT.values())


def _check_range(circles: Sequence[Circle], name: str) -> None:
    for centre, diameter in circles:
        if max(abs(centre.real), abs(centre.imag), diameter) > MAX_COORDINATE_MM:
            problem = f"has a circle at X{centre.real:g} Y{centre.imag:g} of diameter {diameter:g} mm"
            raise InputError(problem, place=name, cure="Remove it, or check the units")
