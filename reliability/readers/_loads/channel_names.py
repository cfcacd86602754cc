"""What the name of a channel says that it is."""

import re
from typing import Literal, NamedTuple

Axes = Literal["rotor", "blade", "section"]
FLAP, EDGE, TORSION, AXIAL, SHEAR = (
    "a flapwise moment",
    "an edgewise moment",
    "the torsion",
    "an axial force",
    "a shear force",
)
NOT_OF_A_BLADE = "not of a blade"
ROOT = "the root"

# With x downwind and z along the blade, as OpenFAST and Bladed have them. HAWC2 has y downwind.
_LOADS = {"mx": EDGE, "my": FLAP, "mz": TORSION, "fx": SHEAR, "fy": SHEAR, "fz": AXIAL}
_LOADS |= {"moop": FLAP, "mflp": FLAP, "mip": EDGE, "medg": EDGE}
_BLADE, _LOAD, _NODE = r"(?P<blade>\d)", r"(?P<load>[mf]l?[xyz])", r"n(?P<node>\d+)_?"
# ElastoDyn's root, span gauges and nodes, and BeamDyn's root and nodes.
_OPENFAST: dict[str, Axes] = {
    rf"root{_LOAD}c{_BLADE}": "rotor",
    rf"root(?P<load>moop|mip){_BLADE}": "rotor",
    rf"root{_LOAD}b{_BLADE}": "blade",
    rf"root(?P<load>mflp|medg){_BLADE}": "blade",
    rf"b{_BLADE}root{_LOAD}r": "blade",
    rf"spn(?P<node>\d){_LOAD}b{_BLADE}": "section",
    rf"b{_BLADE}{_NODE}{_LOAD}l?": "section",
    rf"b{_BLADE}{_NODE}{_LOAD}(r|nt)": "blade",
}
_OTHER_PARTS = r"(twr|twht|yawbr|lss|hss|ptfm|nac)[a-z\d]+|azimuth|rottorq|gentq|tower[a-z\d_]*"
_HAWC2 = r"(?P<load>[mf][xyz]) (mbdy: ?(?P<body>\S+) (?P<node>.*?) ?)?coo: ?(?P<axes>\S+)"
_HAWC2_AXES: dict[str, Axes] = {"hub": "rotor", "blade": "blade", "local": "section"}
_WORDS = {
    FLAP: r"flap|out.?of.?plane|(?<![a-z])m?oop(?![a-z])",
    EDGE: r"(?<!ing.)(?<![hlw])edge|(?<![a-z])(in.?plane|m_?ip(?![a-z]))|lead.?lag|chordwise (bend|mom)",
    TORSION: r"torsion|(twist(ing)?|pitch(ing)?).?moment|(?<![a-z])(m?tors|mz(b|br|r)?)(?![a-z])",
}


class Meaning(NamedTuple):
    """Each part is empty where the name does not tell."""

    load: str = ""
    blade: str = ""
    station: str = ""
    axes: Axes | None = None
    is_hawc2: bool = False
    metres: str = ""
    """A distance in a name, which may be from the root or from the rotor's axis."""


def meaning_of(label: str) -> Meaning:
    """From a channel's heading, followed by any description of it."""
    label = " ".join(label.casefold().split())
    name = re.split(r"_?[ (\[]", label)[0]
    for pattern, axes in _OPENFAST.items():
        if found := re.fullmatch(pattern, name):
            node = found.groupdict().get("node")
            station = ROOT if node in (None, "001") else f"node {node}"
            return Meaning(_LOADS[re.sub(r"^(.)l", r"\1", found["load"])], found["blade"], station, axes)
    if re.fullmatch(_OTHER_PARTS, name):
        return Meaning(NOT_OF_A_BLADE)
    if all_found := list(re.finditer(_HAWC2, label)):
        found = all_found[-1]
        station = ROOT if re.fullmatch(r"nodenr: ?1", found["node"] or "") else found["node"] or ""
        named = next((axes for word, axes in _HAWC2_AXES.items() if found["axes"].startswith(word)), None)
        load = {"mx": FLAP, "my": EDGE}.get(found["load"], _LOADS[found["load"]])
        if (body := found["body"] or "").startswith(("tower", "shaft")):
            return Meaning(NOT_OF_A_BLADE)
        return Meaning(load, body.removeprefix("blade"), station, named, is_hawc2=True)
    if found := re.search(rf"blade {_BLADE} {_LOAD} \(.* axes", label):
        return Meaning(_LOADS.get(found["load"], ""), found["blade"])
    loads = [load for load, words in _WORDS.items() if re.search(words, label)]
    # A moment about the flapwise axis is the edgewise one, so such words tell nothing for sure.
    is_clear = len(loads) == 1 and not re.search(r"(?<![a-z])(about|around)(?![a-z])", label)
    blade = re.search(rf"(?<![a-z])blade[ _]?{_BLADE}(?![\d.]| ?m\b)", label)
    metres = re.search(r"(?<![\d.])(\d+(\.\d+)?) ?m(?![a-z])", label)
    return Meaning(
        loads[0] if is_clear else "",
        blade["blade"] if blade else "",
        metres=f"{float(metres[1]):g} m" if metres else "",
    )
