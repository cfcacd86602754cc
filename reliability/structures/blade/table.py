"""The `[blade]` table: a windIO file or a first design, and how finely and how far it is assessed."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated, Self

import numpy as np
from pydantic import BeforeValidator, Field, PlainValidator, ValidationInfo, model_validator

from ...core import roles
from ...core.ranges import AS_BUILT, CONCENTRATION, FACTOR, WIDTH, Range
from ...core.schema import Context, KeyProblem, Section, listed
from ...core.wording import listing, suggestion
from ...loads.along_span import Along, Sizes, Spans, along_span
from ...physics.blade_element import Blade
from ...physics.blade_structure import ZERO, BladeStructure, Layer, OuterShape, SpanCurve
from ...physics.thin_walled_section import FITS_UP_TO_SPAN, misfit
from ...propagation.inputs.quantities import Fraction, Positive, default
from ...readers.windio import example_file
from . import first_design as design
from .sections import windio_blade

SHAPE_KEYS = ("length_m", "chord_m", "twist_deg", "thickness_ratio")


def _turbine_file(raw: object, info: ValidationInfo) -> Path:
    if not isinstance(raw, str | Path):
        raise ValueError("must be the path of a windIO file, in quotes")
    context, example = info.context or Context(), example_file(raw)
    if example is None:
        return context.find(raw)
    context.files[str(raw)] = example
    return example


class LayerTable(Section):
    """A part of a first design, or changes to a layer of a windIO file."""

    material: str | None = None
    span: Spans | None = None
    """Left out, it is the blade's. The layer ends where its span does."""
    thickness_mm: Annotated[Sizes, Range(0.1, 500)] = ()
    width_m: Annotated[Sizes, WIDTH] = ()
    thickness_factor: Annotated[Positive, roles.load("Thickness"), AS_BUILT] = default(1.0)
    """Thickness as built over thickness as drawn: one value for the whole layer."""


class BladeTable(Section):
    file: Annotated[Path | None, PlainValidator(lambda raw, info: raw and _turbine_file(raw, info))] = None
    span: Spans = (0.0, 1.0)
    length_m: Annotated[float | None, Range(0.1, 200, most=1000)] = Field(default=None, gt=0)
    chord_m: Annotated[tuple[Annotated[float, Field(gt=0)], ...], BeforeValidator(listed), WIDTH] = ()
    twist_deg: Annotated[Along, Range(0.8, 90)] = ()
    thickness_ratio: Annotated[
        tuple[Annotated[float, Field(ge=design.THINNEST, le=1)], ...], BeforeValidator(listed)
    ] = ()
    density_kg_m3: Annotated[float, Range(800, 3000)] = Field(default=1900.0, gt=0)
    """Of the laminates of a first design."""
    flooded: bool = False
    """Water fills a tidal blade, so only its laminates are buoyed up."""
    layers: dict[str, LayerTable] = Field(default_factory=dict)
    modulus_factor: Annotated[dict[str, Positive], roles.load("Modulus"), AS_BUILT] = Field(
        default_factory=dict
    )
    """By material: modulus as built over the stated one."""
    unassessed: Annotated[tuple[str, ...], BeforeValidator(listed)] = ()
    """Stiff materials that carry their load, but whose fatigue is left out."""

    correlation_length_m: Annotated[float, Range(0.01, 200)] = Field(ge=0.01)
    """The side of the patch of laminate that shares one draw of the S-N scatter."""
    size_effect: Annotated[Fraction, roles.SIZE_EFFECT] = default(1.0)
    """0 gives the whole of each material one draw."""
    concentration: Annotated[Positive, roles.STRESS_CONCENTRATION, CONCENTRATION] = default(1.0)
    load_factor: Annotated[Positive, roles.LOAD_MODEL, FACTOR] = default(1.0)

    assessed_span: Annotated[Spans, Field(max_length=2)] = (0.0, FITS_UP_TO_SPAN)
    stations: int = Field(default=50, ge=4, le=1000)
    """Equal steps along the span. Sections are also cut wherever a layer's thickness has a corner."""
    perimeter_points: int = Field(default=120, ge=24, le=1000)

    @model_validator(mode="after")
    def _is_described_once(self) -> Self:
        if self.file is None and design.SKIN not in self.layers:
            raise KeyProblem(
                "file", "give a windIO file, or a first design with at least [blade.layers.skin]"
            )
        for key in (*SHAPE_KEYS, "density_kg_m3") if self.file else ():
            if key in self.model_fields_set:
                raise KeyProblem(key, "the windIO file gives it already; remove this key")
        return self

    def lay_up(self, rotor: Blade | None) -> BladeStructure:
        """Errors name their key from the top of the study."""
        built = (
            self._first_design(rotor)
            if self.file is None
            else self._changed(windio_blade(self.file).structure)
        )
        is_changed = any(table.thickness_mm for table in self.layers.values())
        if is_changed and (why := misfit(built)):
            raise KeyProblem("blade.layers", f"the lay-up does not fit the blade: {why}")
        length = built.shape.length_m
        if rotor is not None and abs(rotor.length_m / length - 1) > 0.05:
            raise KeyProblem(
                "blade.file", f"its blade is {length:.3g} m long, and the rotor's {rotor.length_m:.3g} m"
            )
        return replace(built, shape=replace(built.shape, perimeter_points=self.perimeter_points))

    def _curve(self, layer: str, key: str, unit: float = 1.0) -> SpanCurve:
        table = self.layers[layer]
        values = getattr(table, key)
        if not any(values):
            raise KeyProblem(f"blade.layers.{layer}.{key}", "the layer has no extent; give a value above 0")
        return along_span(f"blade.layers.{layer}.{key}", table.span or self.span, values, unit)

    def _changed(self, structure: BladeStructure) -> BladeStructure:
        names = [layer.name for layer in structure.layers]
        for name, table in self.layers.items():
            if name not in names:
                raise KeyProblem(
                    f"blade.layers.{name}", f"the file has no such layer; {suggestion(name, names)}"
                )
            if table.material or table.width_m:
                raise KeyProblem(f"blade.layers.{name}", "change its material or width in the windIO file")
        layers = [
            replace(layer, thickness_m=self._curve(layer.name, "thickness_mm", 1e-3), taper=None)
            if layer.name in self.layers and self.layers[layer.name].thickness_mm
            else layer
            for layer in structure.layers
        ]
        return replace(structure, layers=layers)

    def _first_design(self, rotor: Blade | None) -> BladeStructure:
        parts, widths = {}, {}
        for name, table in self.layers.items():
            if name not in design.PARTS:
                raise KeyProblem(
                    f"blade.layers.{name}", f"is no part of a first design; {suggestion(name, design.PARTS)}"
                )
            if table.material is None:
                raise KeyProblem(f"blade.layers.{name}.material", "name one of the [materials] tables")
            if name in design.HAVE_A_WIDTH:
                widths[name] = self._curve(name, "width_m")
            elif table.width_m:
                raise KeyProblem(
                    f"blade.layers.{name}.width_m", f"only {listing(design.HAVE_A_WIDTH)} have one"
                )
            parts[name] = Layer(name, table.material, self._curve(name, "thickness_mm", 1e-3))
        return design.first_design(self._shape(rotor), parts, widths, self.density_kg_m3)

    def _shape(self, rotor: Blade | None) -> OuterShape:
        """The study's own chord and thickness stand in place of the rotor's, as for a round root."""
        curves, length = {"twist_deg": ZERO}, self.length_m
        if rotor is not None:
            if length is not None:
                raise KeyProblem("blade.length_m", "the rotor gives it already; remove this key")
            length = rotor.length_m
            span = (rotor.radius_m - rotor.hub_radius_m) / length
            of_rotor = rotor.chord_m, np.degrees(rotor.twist_rad), rotor.thickness_ratio
            curves = {
                key: SpanCurve(span, v)
                for key, v in zip(SHAPE_KEYS[1:], of_rotor, strict=True)
                if v is not None
            }
        for key in SHAPE_KEYS[1:]:
            if getattr(self, key):
                curves[key] = along_span(f"blade.{key}", self.span, getattr(self, key))
            elif key not in curves:
                raise KeyProblem(
                    f"blade.{key}", "a first design needs it: one value, or one for each in span"
                )
        if length is None:
            raise KeyProblem("blade.length_m", "a first design needs it, or a [rotor] with a blade")
        twist = replace(curves["twist_deg"], values=np.radians(curves["twist_deg"].values))
        return design.outer_shape(length, curves["chord_m"], twist, curves["thickness_ratio"])
