"""The mass and stiffness that a windIO file states for its blade, as a check on its lay-up."""

from dataclasses import dataclass

import numpy as np

from ...core.types import Array
from ...physics.blade_structure import SpanCurve
from .document import Entry

# Version 1 lists the upper triangle of each 6 by 6 matrix, row by row.
PLACE_IN_TRIANGLE = {"K33": 11, "K34": 12, "K35": 13, "K44": 15, "K45": 16, "K55": 18}


@dataclass(frozen=True, eq=False)
class StatedProperties:
    mass_kg_m: SpanCurve
    span: Array
    stiffness: Array
    """Of shape (len(span), 3, 3), as `CrossSection.layer_stiffness` is for one layer."""


def stated_properties(blade: Entry) -> StatedProperties | None:
    """None where the file has no matrices, or only zeros in their place."""
    if "elastic_properties_mb" in blade and "six_x_six" in blade["elastic_properties_mb"]:
        matrices = blade["elastic_properties_mb"]["six_x_six"]
        if "stiff_matrix" not in matrices or "inertia_matrix" not in matrices:
            return None
        stiffness, inertia = matrices["stiff_matrix"], matrices["inertia_matrix"]
        terms = dict(
            zip(PLACE_IN_TRIANGLE, _triangles(stiffness).T[list(PLACE_IN_TRIANGLE.values())], strict=True)
        )
        mass = _triangles(inertia)[:, 0]
    elif owners := [at for at in (blade.get("structure"), blade) if at and "elastic_properties" in at]:
        matrices = owners[0]["elastic_properties"]
        if "stiffness_matrix" not in matrices or "inertia_matrix" not in matrices:
            return None
        stiffness, inertia = matrices["stiffness_matrix"], matrices["inertia_matrix"]
        zero = 0 * stiffness["grid"].numbers()
        terms = {key: stiffness[key].numbers() if key in stiffness else zero for key in PLACE_IN_TRIANGLE}
        mass = inertia["mass"].numbers()
    else:
        return None
    span = stiffness["grid"].numbers()
    k33, k34, k35, k44, k45, k55 = (stiffness.curve_of(span, values).values for values in terms.values())
    mass_kg_m = inertia.curve_of(inertia["grid"].numbers(), mass)
    given = np.min([k33, k44, k55, mass_kg_m(span)], axis=0) > 0
    if not given.any():
        return None
    matrix = np.array([[k33, k34, -k35], [k34, k44, -k45], [-k35, -k45, k55]])
    return StatedProperties(mass_kg_m, span[given], np.moveaxis(matrix, -1, 0)[given])


def _triangles(matrix: Entry) -> Array:
    rows = [row.numbers() for row in matrix.listed("values")]
    if not rows or any(len(row) != 21 for row in rows):
        raise matrix.problem("each row of its values must hold 21 numbers")
    return np.array(rows)
