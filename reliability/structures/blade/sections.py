"""Mass, stiffness and strain of a blade's sections along its span."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ...core.errors import InputError
from ...core.notices import Notice, caution
from ...core.status import Status
from ...core.types import Array
from ...physics import thin_walled_section as walls
from ...physics.blade_structure import BladeStructure
from ...readers.windio import WindIOBlade, example_file, read_blade
from ...readers.windio.stated import StatedProperties
from ...reporting.result import Result

PROPERTIES = {
    "mass_kg_m": "mass",
    "axial_stiffness_n": "axial stiffness",
    "flap_stiffness_nm2": "flapwise stiffness",
    "edge_stiffness_nm2": "edgewise stiffness",
}
# Section solvers differ by some per cent on one lay-up. A median difference above this is another lay-up.
AGREEMENT = 0.1


@dataclass(frozen=True, repr=False, eq=False)
class BladeSections(Result):
    """Thin-walled sections along a blade. Make them with `blade_sections`.

    Attributes
    ----------
    span : ndarray
        From 0 at the root to 1 at the tip.
    properties : dict of ndarray
        `mass_kg_m`, `axial_stiffness_n`, and the principal stiffnesses about the tension centre:
        `flap_stiffness_nm2`, about the axis nearer the chord, and `edge_stiffness_nm2`;
        `principal_angle_deg`, from the chord to the stiffest direction in the sense of twist; and
        `tension_centre_chordwise_m` and `tension_centre_normal_m`, from the reference axis towards the
        trailing edge and the suction side.
    """

    name: str
    structure: BladeStructure
    span: Array
    stated: StatedProperties | None = None
    notes: Sequence[str] = ()
    file_warnings: Sequence[Notice] = ()

    @cached_property
    def cuts(self) -> list[walls.CrossSection]:
        return [walls.cross_section(self.structure, span) for span in self.span]

    @cached_property
    def properties(self) -> dict[str, Array]:
        cuts = (walls.cross_section(self.structure, span) for span in self.span)  # too large to keep
        sums = [(cut.layer_mass_kg_m.sum(), cut.layer_stiffness.sum(axis=0)) for cut in cuts]
        return _reduced(*map(np.array, zip(*sums, strict=True)))

    @property
    def mass_kg(self) -> float:
        return float(np.trapezoid(self.properties["mass_kg_m"], self.span) * self.structure.shape.length_m)

    @cached_property
    def stated_properties(self) -> dict[str, Array]:
        """Those that the file gives, at its own points of the span."""
        if self.stated is None:
            return {}
        return _reduced(self.stated.mass_kg_m(self.stated.span), self.stated.stiffness)

    @cached_property
    def differences(self) -> dict[str, Array]:
        """Each property over the one that the file states, less 1, where the lay-up has to fit."""
        if self.stated is None:
            return {}
        span = self.stated.span
        compared = span <= walls.FITS_UP_TO_SPAN
        if not compared.any():
            return {}
        # Sections are cut at the file's own points, whichever were asked for.
        ours = self if np.isin(span[compared], self.span).all() else replace(self, span=span[compared])
        rows = np.abs(ours.span - span[compared, None]).argmin(axis=1)
        found = {key: values[rows] for key, values in ours.properties.items()}
        stated = {key: values[compared] for key, values in self.stated_properties.items()}
        # Near 45 degrees, one axis may be our flap and the file's edge.
        angles = found["principal_angle_deg"], stated["principal_angle_deg"]
        crossed = (np.abs(angles[0] - angles[1]) < 20) & np.not_equal(*(np.abs(angles) > 45))
        flap, edge = list(PROPERTIES)[2:]
        found[flap], found[edge] = np.where(crossed, (found[edge], found[flap]), (found[flap], found[edge]))
        return {key: found[key] / stated[key] - 1 for key in PROPERTIES}

    @property
    def status(self) -> Status:
        return "converged"

    @property
    def warnings(self) -> tuple[Notice, ...]:
        medians = {PROPERTIES[key]: float(np.median(values)) for key, values in self.differences.items()}
        off = [f"{name} {median:+.0%}" for name, median in medians.items() if abs(median) > AGREEMENT]
        if not off:
            return tuple(self.file_warnings)
        disagreement = caution(
            "sections-disagree",
            f"{self.name}: the lay-up does not give the properties that the file states ({', '.join(off)}, "
            "in the median).",
            "Look for a layer that is missing or wraps the whole section, or matrices that belong to "
            "another design.",
        )
        return (*self.file_warnings, disagreement)

    def strains(
        self, span: float, flap_nm: float = 0.0, edge_nm: float = 0.0, axial_n: float = 0.0
    ) -> dict[str, tuple[Array, Array]]:
        """The strain along the span in each layer of one section.

        Parameters
        ----------
        span : float
            From 0 to 1.
        flap_nm, edge_nm : float
            Moments about the chord and its normal, in N m. They are positive with the pressure side and the
            trailing edge in tension.
        axial_n : float
            Tension at the tension centre, in N.

        Returns
        -------
        dict
            For each layer, the arc positions of its strips and the strain at their outer faces.
        """
        cut = walls.cross_section(self.structure, float(_checked(span)[0]))
        per_load = walls.strain_per_load(cut.layer_stiffness.sum(axis=0), cut.strips.face)
        strain = np.dot([flap_nm, edge_nm, axial_n], per_load)
        names = np.array([layer.name for layer in self.structure.layers])[cut.strips.layer]
        return {
            str(name): (cut.strips.arc[names == name], strain[names == name]) for name in np.unique(names)
        }

    def _figures(self) -> Mapping[str, Any]:
        length = self.structure.shape.length_m
        return {"span": self.span, **self.properties, "length_m": length, "mass_kg": self.mass_kg}


def blade_sections(path: str | Path, span: ArrayLike | None = None) -> BladeSections:
    """Mass, stiffness and strain along a windIO blade, from its lay-up.

    Each section is thin-walled and stays plane, and each wall follows classical laminate theory. Shear,
    torsion, buckling and bond lines are left out.

    Parameters
    ----------
    path : str or Path
        A windIO turbine file, of version 1 or 2. "windIO:NAME" is an example of that package.
    span : array_like, optional
        Rising positions from 0 to 1. By default, those at which the file gives its chord or its stiffness.

    Returns
    -------
    BladeSections

    Examples
    --------
    >>> sections = blade_sections("windIO:IEA-22-280-RWT.yaml")  # an example of the windIO package
    >>> round(sections.mass_kg / 1000)
    83
    """
    blade = windio_blade(example_file(path) or Path(path).expanduser())
    if span is None:
        span = np.union1d(blade.structure.shape.chord_m.span, blade.stated.span if blade.stated else [])
        span = np.unique(np.round(span if len(span) > 20 else np.union1d(span, np.linspace(0, 1, 21)), 9))
        span = span[np.any([layer.thickness_m.or_zero(span) > 0 for layer in blade.structure.layers], axis=0)]
    return BladeSections(
        blade.name, blade.structure, _checked(span), blade.stated, blade.notes, blade.warnings
    )


def windio_blade(path: Path) -> WindIOBlade:
    """A study is checked many times over, and its blade is read once."""
    return _read(path.resolve(), path.stat().st_mtime_ns) if path.is_file() else read_blade(path)


@lru_cache(maxsize=4)
def _read(path: Path, modified_ns: int) -> WindIOBlade:
    return read_blade(path)


def _checked(span: ArrayLike) -> Array:
    values = np.atleast_1d(np.asarray(span, float))
    if not (values.size and np.all((values >= 0) & (values <= 1)) and np.all(np.diff(values) > 0)):
        raise InputError("span: give rising positions from 0 at the root to 1 at the tip")
    return values


def _reduced(mass: Array, stiffness: Array) -> dict[str, Array]:
    axial, centre, bending = walls.about_tension_centre(stiffness)
    flap, edge, angle = walls.principal_bending(bending)
    return dict(zip(PROPERTIES, (mass, axial, flap, edge), strict=True)) | {
        "principal_angle_deg": np.degrees(angle),
        "tension_centre_chordwise_m": centre[:, 0],
        "tension_centre_normal_m": centre[:, 1],
    }
