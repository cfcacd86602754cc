"""Where the layers and webs of a windIO blade start and end round each section.

A position is stated as numbers, refers to another, or is constructed from a width, an offset or a plane.
Stated numbers hold, unless they contradict the construction beside them, as converted files' placeholders do.
"""

from collections.abc import Callable, Mapping
from functools import cached_property

import numpy as np

from ...core.types import Array, Mask
from ...core.wording import suggestion
from ...physics.blade_structure import OuterShape, SpanCurve
from ...physics.thin_walled_section import FITS_UP_TO_SPAN
from .document import Entry

START, END, MIDDLE = "start_nd_arc", "end_nd_arc", "midpoint_nd_arc"
OTHER_END = {START: END, END: START}
CORNERS = ("TE_SS", "TE_PS")
# Stated and constructed positions contradict each other if they are typically this far apart, in perimeters.
CONTRADICTION = 0.05
MAX_REFERENCES = 100  # from one position to the next, in a chain


class Placement:
    """Arc positions on `span`. Subclasses say how their version of windIO refers and constructs."""

    def __init__(self, shape: OuterShape, span: Array, named: Mapping[str, Entry]) -> None:
        self.shape, self.span, self.named = shape, span, named
        self.outlines = [shape.outline(at) for at in span]
        self.overruled: dict[str, None] = {}
        self._positions: dict[tuple[str, str], Array | None] = {}
        self._depth = 0

    @cached_property
    def perimeter_m(self) -> Array:
        return np.array([outline.perimeter_m for outline in self.outlines])

    def ends(self, entry: Entry) -> tuple[SpanCurve, SpanCurve]:
        start, end = self.position(entry, START), self.position(entry, END)
        # Far past its end, a start means a layer across the trailing edge; just past it, one squeezed out.
        end = np.where(start - end > 0.5, end + 1, end)
        turns = np.round((start + end - np.unwrap(start + end, period=2)) / 2)
        return SpanCurve(self.span, start - turns), SpanCurve(self.span, end - turns)

    def curve(self, entry: Entry, handle: str) -> SpanCurve:
        return SpanCurve(self.span, self.position(entry, handle))

    def position(self, entry: Entry, handle: str) -> Array:
        key = (entry.key, handle)
        if key not in self._positions:
            if self._depth > MAX_REFERENCES:
                raise entry.problem(f"is over the limit of {MAX_REFERENCES} references in a chain; state it")
            self._positions[key] = None
            self._depth += 1
            self._positions[key] = self._resolved(entry, handle)
            self._depth -= 1
        arcs = self._positions[key]
        if arcs is None:
            raise entry.problem(f"its {handle} refers to itself in the end; state one position in the circle")
        return arcs

    def _resolved(self, entry: Entry, handle: str) -> Array:
        given = entry.get(handle)
        if given is not None and (referred := self._referred(given, handle)) is not None:
            return referred
        stated = given.curve()(self.span) if given is not None and "values" in given else None
        if stated is not None and np.median(np.abs(stated)) > 2:
            raise entry[handle].problem(
                "must be a share of the perimeter, from 0 to 1, not per cent or metres"
            )
        built = self._constructed(entry, handle)
        if built is None:
            if stated is None:
                raise entry.problem(f"has no extent: nothing gives its {handle}; state it, or add a width")
            return stated
        if stated is None:
            return built
        apart = np.abs(stated - built)
        if np.ptp(stated) == 0 and stated[0] in (0, 1):
            contradicts = np.median(apart) > 1e-3
        else:
            contradicts = (
                np.median(np.minimum(apart, np.abs(1 - apart))[self._covers(entry[handle])]) > CONTRADICTION
            )
        if contradicts:
            self.overruled[entry["name"].text()] = None
        return built if contradicts else stated

    def _covers(self, entry: Entry) -> Mask:
        grid = entry.curve().span
        return (self.span >= self.span[self.span <= grid[0]].max(initial=0)) & (self.span <= grid[-1] + 1e-6)

    def _referred(self, given: Entry, handle: str) -> Array | None:
        raise NotImplementedError

    def _constructed(self, entry: Entry, handle: str) -> Array | None:
        raise NotImplementedError

    def _of(self, name: Entry, handle: str, edge_handle: str) -> Array:
        """A position of what is named. The two edges and the CORNERS need no definition."""
        if name.text() in self.named:
            return self.position(self.named[name.text()], handle)
        if name.text() == "LE":
            return np.array([outline.leading_edge_arc for outline in self.outlines])
        if name.text() == "TE":
            return np.full(len(self.span), float(edge_handle != START))
        if name.text() in CORNERS:
            return np.array([outline.corner_arcs[CORNERS.index(name.text())] for outline in self.outlines])
        known = [*self.named, "LE", "TE", *CORNERS]
        raise name.problem(f"'{name.text()}' is not defined; {suggestion(name.text(), known)}")

    def _by_width(self, entry: Entry, handle: str, has_middle: bool) -> Array:
        share = entry["width"].curve()(self.span) / self.perimeter_m * (1 if handle == END else -1)
        if has_middle:
            return self.position(entry, MIDDLE) + share / 2
        return self.position(entry, OTHER_END[handle]) + share

    def _crossings(self, offset_m: Array, rotation_rad: Array, suction: bool) -> Array:
        cuts = zip(self.outlines, offset_m, rotation_rad, strict=True)
        return np.array([outline.crossing(offset, rotation, suction) for outline, offset, rotation in cuts])

    def too_wide(self, entry: Entry, thickness_m: SpanCurve) -> str:
        """Says so if a layer of one side is wider than that side."""
        if "width" not in entry or not ("side" in entry or "plane_intersection" in entry):
            return ""
        width = entry["width"].curve()(self.span)
        bad = (
            (width > self.perimeter_m / 2)
            & (thickness_m.or_zero(self.span) > 0)
            & (self.span <= FITS_UP_TO_SPAN)
        )
        if not bad.any():
            return ""
        at = int(np.argmax(bad))
        return (
            f"'{entry['name'].text()}' is {width[at]:.2f} m wide at span {self.span[at]:.2f}, where the "
            f"chord is {self.shape.chord_m(self.span[at]):.2f} m"
        )


class PlacementOne(Placement):
    """Version 1: layers are fixed to each other, and placed by a rotation and an offset from the pitch
    axis."""

    def _referred(self, given: Entry, handle: str) -> Array | None:
        if "fixed" in given:
            return self._of(given["fixed"], OTHER_END.get(handle, MIDDLE), handle)
        return None

    def _constructed(self, entry: Entry, handle: str) -> Array | None:
        on_plane = "offset_y_pa" in entry
        if "material" not in entry:
            return self._on_plane(entry, handle == START) if on_plane else None
        if handle == MIDDLE:
            return self._on_plane(entry, is_suction(entry["side"])) if on_plane else None
        if "width" in entry:
            if on_plane or MIDDLE in entry:
                return self._by_width(entry, handle, has_middle=True)
            other = entry.get(OTHER_END[handle])
            if other is not None and ("fixed" in other or handle not in entry):
                return self._by_width(entry, handle, has_middle=False)
        if not any(key in entry for key in (START, END, MIDDLE, "width", "side", "offset_y_pa")):
            return np.full(len(self.span), float(handle == END))
        return None

    def _on_plane(self, entry: Entry, suction: bool) -> Array:
        rotation = entry.get("rotation")
        if rotation is None:
            angle = np.zeros(len(self.span))
        else:
            angle = -self.shape.twist_rad(self.span) if "fixed" in rotation else rotation.radians()(self.span)
        return self._crossings(entry["offset_y_pa"].curve()(self.span), angle, suction)


class PlacementTwo(Placement):
    """Version 2: layers and webs refer to anchors. `axis` gives the reference axis's x or y along the
    span."""

    def __init__(
        self, shape: OuterShape, span: Array, named: Mapping[str, Entry], axis: Callable[[str], SpanCurve]
    ) -> None:
        super().__init__(shape, span, named)
        self._axis = axis

    def _referred(self, given: Entry, handle: str) -> Array | None:
        return self._anchor(given["anchor"]) if "anchor" in given else None

    def _anchor(self, reference: Entry) -> Array:
        handle = reference["handle"].text()
        if handle not in (START, END, MIDDLE):
            raise reference["handle"].problem(f"'{handle}' is no handle; use {START}, {END} or {MIDDLE}")
        return self._of(reference["name"], handle, handle)

    def _constructed(self, entry: Entry, handle: str) -> Array | None:
        def defines(key: str, what: str = handle) -> bool:
            return key in entry and what in np.ravel(entry[key]["defines"].value)

        for key, unit in (("offset_arc", self.perimeter_m), ("offset_nd_arc", 1.0)):
            if defines(key):
                return self._anchor(entry[key]["anchor"]) + entry[key].curve()(self.span) / unit
        if defines("plane_intersection"):
            return self._on_plane(entry["plane_intersection"], handle)
        has_middle = MIDDLE in entry or defines("plane_intersection", MIDDLE)
        if defines("width") and handle != MIDDLE and (has_middle or not defines("width", OTHER_END[handle])):
            return self._by_width(entry, handle, has_middle)
        if handle == MIDDLE and not has_middle:
            return (self.position(entry, START) + self.position(entry, END)) / 2
        return None

    def _on_plane(self, cut: Entry, handle: str) -> Array:
        plane = cut["plane_type2" if "plane_type2" in cut else "plane_type1"]
        rotation = np.radians(plane["rotation"].number()) if "rotation" in plane else 0.0
        angle = rotation - self.shape.twist_rad(self.span)
        axis = self._axis("x")(self.span) * np.sin(rotation) + self._axis("y")(self.span) * np.cos(rotation)
        curve = axis
        if "anchor_curve" in plane and plane["anchor_curve"].text() != "reference_axis":
            arcs = self._of(plane["anchor_curve"], START, START)
            points = np.array([outline.at(arc) for outline, arc in zip(self.outlines, arcs, strict=True)])
            curve = axis + points[:, 0] * np.cos(angle) + points[:, 1] * np.sin(angle)
        if "anchors_nd_grid" in plane:
            through = plane["anchors_nd_grid"].numbers()
            curve = np.polyval(np.polyfit(through, np.interp(through, self.span, curve), 1), self.span)
        offset = cut["offset"].curve()(self.span) if "offset" in cut else 0.0
        suction = handle == START if cut["side"].text() == "both" else is_suction(cut["side"])
        return self._crossings(curve - axis + offset, angle, suction)


def is_suction(side: Entry) -> bool:
    if side.text().lower() not in ("suction", "pressure"):
        raise side.problem(f"must be suction or pressure, not '{side.text()}'")
    return side.text().lower() == "suction"
