"""From the rows of a log to the history of each blade that has run in the farm."""

import math
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from datetime import date
from itertools import pairwise

from ...core.errors import InputError
from ...core.notices import Notice, caution, note
from ...core.wording import listing
from ...readers.inspection_log import InspectionLog, LogEntry
from ..inspection.decision_tree import DAYS_PER_YEAR
from ..updating.observations import Observation, ServiceHistory

Interpreter = Callable[[LogEntry, float], Observation]  # of a row's inspection, at the blade's age


def years_between(start: date, end: date) -> float:
    return (end - start).days / DAYS_PER_YEAR


@dataclass(frozen=True, eq=False)
class Position:
    """A place on a rotor, with the history of each blade that it has held. The last is in it now."""

    turbine: str
    blade: str
    commissioned: date
    histories: tuple[ServiceHistory, ...]
    last_inspected: date | None

    @property
    def name(self) -> str:
        return f"{self.turbine} {self.blade}"

    @property
    def history(self) -> ServiceHistory:
        return self.histories[-1]

    @property
    def has_open_finding(self) -> bool:
        return any(last.result == "found" for last in self.history.latest.inspections[-1:])


def positions(log: InspectionLog, as_of: date, interpret: Interpreter) -> tuple[list[Position], list[Notice]]:
    """Every position as it stands on a date, in the log's order, and what to check."""
    by_position: dict[tuple[str, str], list[LogEntry]] = {}
    later, repeated, warnings = [], list[int](), []
    for entry in log.entries:
        if max(entry.commissioned, entry.date or as_of) > as_of:
            later.append(entry.row)
            entry = replace(entry, date=None, result="", action="")
        if entry.commissioned <= as_of:
            by_position.setdefault((entry.turbine, entry.blade), []).append(entry)
    if not by_position:
        raise InputError(f"inspection.as_of: no blade of {log.name} was running on {as_of}; correct the date")
    farm = [_position(log.name, entries, as_of, interpret, repeated) for entries in by_position.values()]
    if later:
        warnings.append(
            caution("later-rows", f"rows {listing(later, 8)} lie after {as_of}, and are left out.")
        )
    if repeated:
        warnings.append(note("repeated-rows", f"rows {listing(repeated, 8)} repeat others, and count once."))
    counts = Counter(position.turbine for position in farm)
    if short := [turbine for turbine, count in counts.items() if count < max(counts.values())]:
        finding = f"{listing(short, 8)} list fewer blades than other turbines."
        cure = "Give a blade that was never inspected a row with no date."
        warnings.append(caution("missing-blades", finding, cure))
    return farm, warnings


def _position(
    file: str, entries: Sequence[LogEntry], as_of: date, interpret: Interpreter, repeated: list[int]
) -> Position:
    first = installed = min(entry.commissioned for entry in entries)
    blades, has_failed, last_inspected = [list[Observation]()], False, None
    for day, entry in sorted(_events(file, entries, repeated).items()):
        age, last_inspected = years_between(installed, day), day if entry.result else last_inspected
        if entry.result == "failed":
            blades[-1].append(Observation(max(age, 1 / DAYS_PER_YEAR), "failed"))
            has_failed = True
        elif entry.result and has_failed:
            raise InputError(
                f"{file}, row {entry.row}: {entry.turbine} {entry.blade} is inspected after it failed; add "
                "a row that says when it was replaced or repaired"
            )
        elif entry.result and age > 0:
            blades[-1].append(interpret(entry, age))
        else:
            blades[-1].append(Observation(age, "survived"))
        if entry.action == "replaced" and age > 0:
            blades, installed, has_failed = [*blades, []], day, False
        elif entry.action and age > 0:
            blades[-1].append(Observation(age, "repaired"))
            has_failed = False
    # It is taken to be running still, unless it has failed: an interval ends at its first failure.
    blades[-1].append(Observation(years_between(installed, as_of), "survived"))
    histories = tuple(ServiceHistory(tuple(observations)) for observations in blades)
    return Position(entries[0].turbine, entries[0].blade, first, histories, last_inspected)


def _events(file: str, entries: Sequence[LogEntry], repeated: list[int]) -> dict[date, LogEntry]:
    """One for each date. A later commissioning date stands for a replacement."""
    by_date: dict[date, LogEntry] = {}
    for entry in entries:
        if entry.date is None:
            continue
        if (known := by_date.get(entry.date)) is None:
            by_date[entry.date] = entry
            continue
        both = [(getattr(known, key), getattr(entry, key)) for key in ("result", "action")]
        if any(one and other and one != other for one, other in both):
            raise InputError(
                f"{file}, rows {known.row} and {entry.row}: they disagree about {entry.turbine} "
                f"{entry.blade} on {entry.date}; keep one"
            )
        repeated += [entry.row] if all(one == other for one, other in both) else []
        result, action = (one or other for one, other in both)
        sizes = [each.size for each in (known, entry) if each.result == "finding" and each.size > 0]
        by_date[entry.date] = replace(known, result=result, action=action, size=max(sizes, default=math.nan))
    starts = sorted({entry.commissioned for entry in entries})
    for before, start in pairwise(starts):
        if stale := [e for e in entries if e.commissioned == before and e.date and e.date > start]:
            raise InputError(
                f"{file}, row {stale[0].row}: {stale[0].turbine} {stale[0].blade} has another row that "
                f"says it was commissioned on {start}; correct the commissioning date"
            )
        swaps = [
            day for day, entry in by_date.items() if entry.action == "replaced" and before < day <= start
        ]
        # The new blade's age counts from its commissioning, which may come months after the old one left.
        old = by_date.get(start, replace(entries[0], date=start, result="", size=math.nan))
        if swaps and swaps[-1] != start:
            by_date[max(swaps)] = replace(by_date[max(swaps)], action="")
        by_date[start] = replace(old, action="replaced")
    return by_date
