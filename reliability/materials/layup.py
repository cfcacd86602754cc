"""Stacking sequences as engineers write them: `[0/±45]2s`, `[(45/135/90/0)2]s`, `[0_2/90bar]s`."""

import math
import re
from dataclasses import dataclass
from typing import Annotated, NoReturn

from pydantic import PlainValidator

from ..core.errors import InputError

MOST_PLIES = 1000
DEEPEST_NESTING = 8
LONGEST_TEXT = 10_000

_CLOSING = {"[": "]", "(": ")"}
_SUBSCRIPTS = str.maketrans("₀₁₂₃₄₅₆₇₈₉ₛₜ−–", "0123456789st--")
_ANGLE = re.compile(r"(?P<sign>±|∓|\+/?-|-/?\+|\+|-|) *(?P<size>[0-9]+(?:\.[0-9]+)?) *°?")
_SUFFIX = r" *(?:_?\{(?P<braced>[0-9st]+)\}|_%s(?P<plain>[0-9st]+))"
_PLY_SUFFIX, _GROUP_SUFFIX = re.compile(_SUFFIX % ""), re.compile(_SUFFIX % "?")
_OPENING, _SEPARATOR, _CENTRE = re.compile(r"[\[(]"), re.compile(r"[/\\,]"), re.compile("bar")


@dataclass(frozen=True)
class Layup:
    """The angle of each ply in degrees, above -90 and up to 90, and the text that it was read from."""

    text: str
    angles_deg: tuple[float, ...]

    @property
    def symmetric(self) -> bool:
        return self.angles_deg == self.angles_deg[::-1]

    @property
    def shares(self) -> dict[float, float]:
        """The share of the thickness at each angle."""
        count = len(self.angles_deg)
        return {angle: self.angles_deg.count(angle) / count for angle in dict.fromkeys(self.angles_deg)}


def parse_layup(raw: object) -> Layup:
    """Read a stacking sequence, or a list of angles."""
    if isinstance(raw, list | tuple) and raw and all(_is_angle(angle) for angle in raw):
        raw = "[" + "/".join(f"{angle:.6f}".rstrip("0").rstrip(".") for angle in raw) + "]"
    if not isinstance(raw, str):
        raise InputError(f'a lay-up is text such as "[0/±45]2s", or a list of angles, not {raw!r:.80}')
    return Layup(raw, tuple(90 - (90 - angle) % 180 for angle in _Parser(raw).read()))


def _is_angle(raw: object) -> bool:
    return isinstance(raw, int | float) and not isinstance(raw, bool) and math.isfinite(raw)


class _Parser:
    def __init__(self, text: str) -> None:
        self.original = text
        if len(text) > LONGEST_TEXT:
            self._refuse(f"it is longer than {LONGEST_TEXT} characters; use repeat counts, as in [0/90]4")
        text = re.sub(r"\s+", " ", text.lower())
        text = re.sub("[₀-₉ₛₜ]+", r"_\g<0>", text).translate(_SUBSCRIPTS)
        # An overline is typed as a combining mark after any of the digits.
        self.rest = re.sub("[0-9.\u0304\u0305\u00af]+°?", self._spell_overline, text).strip()

    @staticmethod
    def _spell_overline(number: re.Match[str]) -> str:
        bare = re.sub("[\u0304\u0305\u00af]", "", number[0])
        return bare if bare == number[0] else bare + "bar"

    def read(self) -> list[float]:
        plies, centred = self._sequence(depth=0)
        if self.rest:
            self._refuse(f"expected / or the end at '{self.rest[:20]}'; s and counts follow a bracket")
        self._refuse_stray_centre(centred)
        return plies

    def _refuse(self, problem: str) -> NoReturn:
        raise InputError(f"cannot read the lay-up '{self.original[:80]}': {problem}")

    def _refuse_stray_centre(self, centred: bool) -> None:
        if centred:
            self._refuse("an overline marks the centre ply, which comes last before ]s, as in [0/90bar]s")

    def _take(self, pattern: re.Pattern[str]) -> re.Match[str] | None:
        match = pattern.match(self.rest)
        if match:
            self.rest = self.rest[match.end() :].lstrip()
        return match

    def _check_count(self, count: int) -> None:
        if not 0 < count <= MOST_PLIES:
            self._refuse(f"it must hold from 1 to {MOST_PLIES} plies; check the repeat counts")

    def _sequence(self, depth: int) -> tuple[list[float], bool]:
        """The plies, and whether the last is a centre ply."""
        if depth > DEEPEST_NESTING:
            self._refuse(f"brackets nest more than {DEEPEST_NESTING} deep; write some of them out")
        plies: list[float] = []
        while True:
            opening = self._take(_OPENING)
            more, centred = self._group(opening[0], depth) if opening else self._ply()
            plies += more
            self._check_count(len(plies))
            if not self._take(_SEPARATOR):
                return plies, centred
            self._refuse_stray_centre(centred)

    def _group(self, opening: str, depth: int) -> tuple[list[float], bool]:
        plies, centred = self._sequence(depth + 1)
        if not self.rest.startswith(_CLOSING[opening]):
            place = f"'{self.rest[:20]}'" if self.rest else "the end"
            self._refuse(f"expected / or {_CLOSING[opening]} at {place}")
        self.rest = self.rest[1:].lstrip()
        return self._repeated(plies, centred, _GROUP_SUFFIX)

    def _ply(self) -> tuple[list[float], bool]:
        match = self._take(_ANGLE)
        if not match:
            self._refuse(f"expected an angle at '{self.rest[:20]}'" if self.rest else "an angle is missing")
        size, sign = float(match["size"]), match["sign"].replace("/", "")
        if size > 180 or re.match("0[0-9]", match["size"]):
            self._refuse(f"{match['size']} is no angle from -180 to 180; write a repeat as 0_2 or (0)2")
        signs = {"±": "+-", "∓": "-+", "": "+"}.get(sign, sign)
        plies = [size if each == "+" else -size for each in signs]
        return self._repeated(plies, bool(self._take(_CENTRE)), _PLY_SUFFIX)

    def _repeated(
        self, plies: list[float], centred: bool, suffix: re.Pattern[str]
    ) -> tuple[list[float], bool]:
        """Apply counts and s from left to right. t, for total, changes nothing."""
        match = self._take(suffix)
        for step in re.findall("[0-9]+|s", match["braced"] or match["plain"]) if match else ():
            if step == "s":
                plies, centred = plies + plies[-2 if centred else -1 :: -1], False
            else:
                self._refuse_stray_centre(centred)
                count = int(step.lstrip("0")[:6] or 0)
                self._check_count(len(plies) * count)
                plies = plies * count
            self._check_count(len(plies))
        return plies, centred


StackingSequence = Annotated[Layup, PlainValidator(parse_layup)]
