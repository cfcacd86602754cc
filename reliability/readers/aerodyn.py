"""A rotor from AeroDyn 15 input: the primary file, and the blade and polar files that it names."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from ..core.errors import InputError
from ..core.notices import caution
from ..core.types import Array
from ..core.wording import counted
from ._tabular.encoding import read_text
from ._tabular.numbers import number_in
from ._tabular.options import Reading

_TABLE_MODES = {
    1: "the first table of each",
    2: "a table for each Reynolds number",
    3: "the tables of each interpolated to UserProp = 0, its value where no controller sets it",
}
_TOKEN = re.compile(r"""@?"[^"]*"|@?'[^']*'|[^\s,]+""")


@dataclass(frozen=True, eq=False)
class Polar:
    reynolds: float
    angle_rad: Array
    lift: Array
    drag: Array


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class AeroDynRotor(Reading):
    """One value for each node of the blade, root to tip. A node has a polar for each Reynolds number."""

    radius_m: Array
    chord_m: Array
    twist_rad: Array
    thickness_ratio: Array | None
    """Thickness over chord; None unless every aerofoil in use gives its outline."""
    polars: tuple[tuple[Polar, ...], ...]
    files: tuple[Path, ...]
    """Those that the primary file names."""

    def coefficients(self, angle_rad: Array, reynolds: ArrayLike) -> tuple[Array, Array]:
        """Lift and drag, of shape (nodes, angles), at one Reynolds number or at one for each node.

        They are linear in its logarithm between the tables, and constant beyond them.
        """
        lift, drag = np.zeros((2, len(self.polars), len(angle_rad)))
        numbers = np.broadcast_to(np.asarray(reynolds, dtype=float), len(self.polars))
        for node, (tables, number) in enumerate(zip(self.polars, numbers, strict=True)):
            known = np.log([max(table.reynolds, 1.0) for table in tables])
            for table, alone in zip(tables, np.eye(len(tables)), strict=True):
                weight = np.interp(np.log(max(number, 1.0)), known, alone)
                lift[node] += weight * np.interp(angle_rad, table.angle_rad, table.lift)
                drag[node] += weight * np.interp(angle_rad, table.angle_rad, table.drag)
        return lift, drag


class _InputFile:
    """Lines of a value and then its key. Comments start with an exclamation mark."""

    def __init__(self, path: Path) -> None:
        self.path = path
        lines = enumerate(read_text(path).split("\n"), 1)
        self.lines = [
            (n, words) for n, line in lines if (words := _TOKEN.findall(line)) and words[0][0] not in "!#%"
        ]

    def problem(self, text: str, index: int) -> InputError:
        return InputError(f"{self.path.name}, line {self.lines[min(index, len(self.lines) - 1)][0]}: {text}")

    def places(self, key: str) -> list[int]:
        keys = [words[1].lower() if len(words) > 1 else "" for _, words in self.lines]
        return [index for index, each in enumerate(keys) if each == key.lower()]

    def place(self, *keys: str) -> int:
        for key in keys:
            if indexes := self.places(key):
                return indexes[0]
        raise InputError(
            f"{self.path.name}: has no line for {keys[0]}; is it an AeroDyn 15 file of this kind?"
        )

    def numbers(self, index: int, positions: Sequence[int] = (0,)) -> list[float]:
        if index >= len(self.lines):
            raise self.problem("the file ends before the last of the rows that it announces", index)
        words = self.lines[index][1]
        values = [
            number_in(words[position], ".") if position < len(words) else None for position in positions
        ]
        if not all(number is not None and np.isfinite(number) for number in values):
            raise self.problem(
                f"expected numbers, not '{' '.join(words):.60}'; check the count of rows", index
            )
        return [number or 0.0 for number in values]

    def count(self, index: int) -> int:
        (number,) = self.numbers(index)
        if number < 1 or number % 1 or number > 100_000:
            raise self.problem(f"{self.lines[index][1][1]} must be a whole number from 1 to 100,000", index)
        return int(number)

    def named_file(self, index: int) -> "_InputFile":
        name = self.lines[min(index, len(self.lines) - 1)][1][0].strip("@\"'").replace("\\", "/")
        if not (path := self.path.parent / name).is_file():
            raise self.problem(f"there is no file {path}; its path starts at this file's folder", index)
        return _InputFile(path)


def read_rotor(path: str | Path, *, hub_radius_m: float) -> AeroDynRotor:
    """Read the first blade of an AeroDyn 15 model, with its polars.

    Parameters
    ----------
    path : str or Path
        AeroDyn's primary file. The files that it names are found from its folder.
    hub_radius_m : float
        AeroDyn measures span from the blade's root, so this is added to give radii.

    Returns
    -------
    AeroDynRotor
        Radius and chord in metres and twist in radians at each node, and its lift and drag.

    Examples
    --------
    >>> keys = "1 AFTabMod; 1 InCol_Alfa; 2 InCol_Cl; 3 InCol_Cd; 1 NumAFfiles; foil AFNames; blade ADBlFile"
    >>> nodes = "2 NumBlNds; BlSpn BlTwist BlChord BlAFID; (m) (deg) (m) (-); 0 12 1.5 1; 9 2 0.6 1"
    >>> polar = "3 Re; 2 NumAlf; -180 -1 0.01; 180 1 0.01"
    >>> for name, text in {"rotor": keys, "blade": nodes, "foil": polar}.items():
    ...     _ = Path(name).write_text(text.replace("; ", chr(10)))
    >>> read_rotor("rotor", hub_radius_m=1).radius_m.tolist()
    [1.0, 10.0]
    """
    if not 0 < hub_radius_m < np.inf:
        raise InputError(
            f"hub_radius_m: must be positive, not {hub_radius_m}; it is HubRad in ElastoDyn's file"
        )
    primary = _InputFile(Path(path).expanduser())
    if primary.places("NumBlNds") or primary.places("NumAlf"):
        raise InputError(
            f"{primary.path.name}: give AeroDyn's primary file, which names this one and the rest"
        )
    columns = [primary.count(primary.place(key)) - 1 for key in ("InCol_Alfa", "InCol_Cl", "InCol_Cd")]
    first, count = primary.place("AFNames"), primary.count(primary.place("NumAFfiles"))
    mode = primary.count(primary.place("AFTabMod")) if primary.places("AFTabMod") else 1
    if mode not in _TABLE_MODES:
        raise primary.problem("AFTabMod must be 1, 2 or 3", primary.place("AFTabMod"))
    foil_files = [primary.named_file(first + foil) for foil in range(count)]
    foils = [_polars(file, columns, mode) for file in foil_files]
    blade = primary.named_file(primary.place("ADBlFile(1)", "ADBlFile1", "ADBlFile"))
    span, twist, chord, foil_numbers = _nodes(blade, len(foils))
    thickness = np.array([_thickness_ratio(file) for file in foil_files])[foil_numbers.astype(int) - 1]
    warnings = []
    others = {primary.lines[at][1][0] for n in (1, 2, 3) for at in primary.places(f"ADBlFile({n})")}
    if len(others - {'"unused"', '""'}) > 1:
        finding = f"The blades have different files, and only the first, {blade.path.name}, is used."
        warnings.append(caution("blades-differ", finding))
    if narrow := sum(
        np.ptp(tables[0].angle_rad) < 1.9 * np.pi and len(tables[0].lift) > 1 for tables in foils
    ):
        finding = f"{narrow} of the polars do not span ±180°; their end values hold beyond their range."
        warnings.append(caution("narrow-polars", finding))
    notes = (
        f"{counted(len(span), 'node')} from {blade.path.name}, at radii from {hub_radius_m + span[0]:g} to "
        f"{hub_radius_m + span[-1]:g} m; prebend and sweep are not used.",
        f"{counted(len(foils), 'aerofoil')}, with {_TABLE_MODES[mode]} (AFTabMod = {mode}).",
    )
    return AeroDynRotor(
        name=primary.path.name,
        notes=notes,
        warnings=tuple(warnings),
        files=tuple(file.path for file in (blade, *foil_files)),
        radius_m=hub_radius_m + span,
        chord_m=chord,
        twist_rad=np.radians(twist),
        thickness_ratio=None if np.isnan(thickness).any() else thickness,
        polars=tuple(foils[int(number) - 1] for number in foil_numbers),
    )


def _thickness_ratio(foil: _InputFile) -> float:
    """The greatest depth of the outline at NumCoords, which may be in a file of its own; NaN without one."""
    places = foil.places("NumCoords")
    if places and foil.lines[places[0]][1][0].startswith("@"):
        try:
            foil = foil.named_file(places[0])
        except InputError:
            return np.nan
        places = foil.places("NumCoords")
    if not places or foil.numbers(places[0])[0] < 5:
        return np.nan
    # The first point is the aerofoil's reference, not a part of its outline.
    points = np.array([foil.numbers(places[0] + row, (0, 1)) for row in range(2, foil.count(places[0]) + 1)])
    x, y = np.roll(points, -np.argmin(points[:, 0]), axis=0).T
    tail = int(np.argmax(x))
    one_side = np.interp(x, x[: tail + 1], y[: tail + 1])
    other_side = np.interp(x, np.r_[x[0], x[: tail - 1 : -1]], np.r_[y[0], y[: tail - 1 : -1]])
    return float(np.abs(one_side - other_side).max() / max(np.ptp(x), 1e-12))


def _nodes(blade: _InputFile, foils: int) -> Array:
    start = blade.place("NumBlNds")
    headings = [word.lower() for word in blade.lines[min(start + 1, len(blade.lines) - 1)][1]]
    wanted = ("BlSpn", "BlTwist", "BlChord", "BlAFID")
    if lacking := [name for name in wanted if name.lower() not in headings]:
        raise blade.problem(f"the headings lack {lacking[0]}", start + 1)
    positions = [headings.index(name.lower()) for name in wanted]
    nodes = np.array([blade.numbers(start + 3 + node, positions) for node in range(blade.count(start))]).T
    span, _, chord, foil = nodes
    for wrong, problem in (
        (
            np.r_[span[0] < 0 or len(span) < 2, np.diff(span) <= 0],
            "BlSpn must rise from zero or more, node by node",
        ),
        (chord <= 0, "BlChord must be positive"),
        (
            ~np.isin(foil, np.arange(1, foils + 1)),
            f"BlAFID must be from 1 to {foils}, the number of aerofoils",
        ),
    ):
        if wrong.any():
            raise blade.problem(problem, start + 3 + int(np.argmax(wrong)))
    return nodes


def _polars(foil: _InputFile, columns: Sequence[int], mode: int) -> tuple[Polar, ...]:
    starts, numbers = foil.places("NumAlf"), foil.places("Re")
    announced = 1 if mode == 1 else foil.count(foil.place("NumTabs"))
    if min(len(starts), len(numbers)) < announced:
        raise InputError(
            f"{foil.path.name}: needs {counted(announced, 'table')}, each with lines Re and NumAlf"
        )
    polars = []
    for start, number in zip(starts[:announced], numbers, strict=False):
        angle, lift, drag = np.array(
            [foil.numbers(start + 1 + row, columns) for row in range(foil.count(start))]
        ).T
        if (falling := np.diff(angle) < 0).any():
            raise foil.problem("the angles of attack must rise", start + 2 + int(np.argmax(falling)))
        polars.append(Polar(1e6 * foil.numbers(number)[0], np.radians(angle), lift, drag))
    if mode == 3 and len(polars) > 1:
        return (_uncontrolled(foil, polars),)
    return tuple(sorted(polars, key=lambda polar: polar.reynolds))


def _uncontrolled(foil: _InputFile, polars: Sequence[Polar]) -> Polar:
    """The polar at UserProp = 0: linear between the tables, and constant beyond them."""
    places = (foil.places("UserProp") or foil.places("Ctrl"))[: len(polars)]
    settings = [foil.numbers(place)[0] for place in places]
    if len(settings) < len(polars) or (np.diff(settings) <= 0).any():
        raise InputError(f"{foil.path.name}: AFTabMod = 3 needs a UserProp in each table, in rising order")
    weights = np.array([np.interp(0, settings, alone) for alone in np.eye(len(polars))])
    angle = np.unique(np.concatenate([polar.angle_rad for polar in polars]))
    lift = weights @ [np.interp(angle, polar.angle_rad, polar.lift) for polar in polars]
    drag = weights @ [np.interp(angle, polar.angle_rad, polar.drag) for polar in polars]
    return Polar(polars[0].reynolds, angle, lift, drag)
