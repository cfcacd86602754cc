"""Keys that give a quantity along the span, as loads and lay-ups both have them."""

from typing import Annotated

import numpy as np
from pydantic import AfterValidator, BeforeValidator, Field

from ..core.schema import KeyProblem, listed
from ..physics.blade_structure import SpanCurve


def _rising(span: tuple[float, ...]) -> tuple[float, ...]:
    if len(span) < 2 or span[0] < 0 or span[-1] > 1 or np.any(np.diff(span) <= 0):
        raise ValueError("must be two or more rising positions, from 0 at the root to 1 at the tip")
    return span


Spans = Annotated[tuple[float, ...], AfterValidator(_rising)]
Along = Annotated[tuple[float, ...], BeforeValidator(listed)]
Sizes = Annotated[tuple[Annotated[float, Field(ge=0)], ...], BeforeValidator(listed)]


def along_span(key: str, span: tuple[float, ...], values: tuple[float, ...], unit: float = 1.0) -> SpanCurve:
    """One value holds for all of the span."""
    if len(values) not in (1, len(span)):
        raise KeyProblem(
            key, f"has {len(values)} values; give one, or one for each of the {len(span)} in span"
        )
    return SpanCurve(np.array(span), unit * np.array(values) * np.ones(len(span)))
