"""The words and flags by which a table of tests marks its run-outs and its wet coupons."""

import re
import unicodedata

import numpy as np

from ..core.types import Array, Mask
from ..core.wording import listing
from ._tabular.numbers import is_blank
from ._tabular.options import map_column, set_option
from ._tabular.table import DataTable, Words

_SURVIVED = r"run[ -]?outs?|(right[ -])?censored|suspen(ded|sion)|surviv(ed|or|al)|unbroken"
_SURVIVED += r"|(no|not|without|did not) (fail(ure|ed|ing)?|broken?|break)"
RUNOUT = rf"{_SURVIVED}|r\.?/?o\.?|intact|stopped|dnf"
RUNOUT_MARK = rf"^[>≥]=?|\+$|\(?\b({RUNOUT})\)?$"
_FAILURE = r"fail(ed|ure)?|broken?|fractured?|ruptured?|uncensored|exact"
# What may stand beside the word for a run-out in a cell that says nothing else.
_FILLER = r"test|specimen|coupon|stopped|was|at|after|cycles|million|[\d.,e+x^]+|\W"
_ONLY_RUNOUT = rf"(?:{_FILLER})*+({_SURVIVED}|r\.?/?o\b)(?:{_FILLER}|{_SURVIVED})*+"
_ABOUT_OUTCOME = r"run.?out|censor|fail|stop|surviv|suspen|brok|fractur|intact|durchl|bruch"
_ABOUT_MANNER = r"mode|type|code|locat|site|tab|grip|gauge|gage|art\b"
_FLAGS = ("runout", "runouts", "failed", "outcome")
YES = {"1", "true", "yes", "y", "t", "x", "wahr", "vrai", "ja", "oui", "✓", "✔", "*"}
NO = {"0", "false", "no", "n", "f", "falsch", "faux", "nein", "non"}

_DRY = (
    r"dry|dried|un-?aged|unconditioned|(lab(oratory)?|room) air|ambient|control|as[ -]received|air|rtd|virgin"
)
_WET = r"wet|soaked|saturated|immersed|submerged|(water[ -])?aged|conditioned|(sea|salt)[ -]?water|water|rtw"
_NEUTRAL = r"rt|room temp(erature)?|lab(oratory)?|tested|in|at|deg|[cf]\b|[\d.]+|[^\w%]"
_ONLY_DRY = rf"(?:{_NEUTRAL}|{_DRY})++"
_WATER = r"wet|soak|saturated|immers|submerg|water|brine|hygro|humid"
_IS_WET = rf"(is[ _])?({_WET})\??"  # the heading of a column of yes and no


def spelled(words: Words, pattern: str) -> Mask:
    """Which words match the whole pattern, in any case."""
    compiled = re.compile(pattern, re.IGNORECASE)
    matches = {word: bool(compiled.fullmatch(_plain(word))) for word in set(words)}
    return np.array([matches[word] for word in words], dtype=bool)


def _plain(word: str) -> str:
    return unicodedata.normalize("NFKC", word).casefold().removesuffix(".")


def _mention(words: Words, pattern: str) -> Mask:
    return spelled(words, rf".*\b({pattern})\b.*")


def yes_no_blank(words: Words) -> tuple[Mask, Mask, Mask]:
    plain = [re.sub(r"[.,]0+$", "", _plain(word)) for word in words]
    yes, no, blank = np.array([[word in YES, word in NO, is_blank(word)] for word in plain], dtype=bool).T
    return yes, no, blank


def find_runouts(table: DataTable, life: str, cycles: Array, runout_at: float | None) -> Mask:
    """By a mark beside the life, by the first column of flags, by remarks, and by `runout_at`."""
    stopped = spelled(table.words(life), rf"[>≥].*|.*\+|.*\b({RUNOUT})\)?")
    flag, *spare = [ours for ours in _FLAGS if table.filled(ours)] or [""]
    for ours in spare:
        table.forget(ours)
    if flag:
        stopped |= _flagged(table, flag)
        table.notes.append(f"'{table.column(flag).heading}' says which tests are run-outs.")
    if runout_at is not None:
        table.notes.append(f"Tests that reached {runout_at:,.0f} cycles are run-outs, as runout_at says.")
        stopped |= cycles >= runout_at
    stopped = _with_remarks(table, stopped, settled=bool(flag))
    if not (flag or runout_at or stopped.any()):
        longest = np.nanmax(cycles, initial=0)
        unmarked = "No run-outs are marked, so all tests were taken as failures."
        if (cycles == longest).sum() > 1 or (longest >= 1e6 and longest == float(f"{longest:.0e}")):
            cure = f"If those at {longest:,.0f} cycles were stopped, {set_option('runout_at', int(longest))}."
            table.warn("unmarked-runouts", unmarked, cure)
        else:
            table.notes.append(unmarked)
    return stopped


def _with_remarks(table: DataTable, stopped: Mask, settled: bool) -> Mask:
    """A remark that says only "run-out" counts, unless a column of flags has `settled` the matter."""
    for position in table.other_columns().values():
        heading, words = table.headings[position], table.words(position)
        plain = spelled(words, _ONLY_RUNOUT) & ~stopped & (not settled)
        doubtful = _mention(words, RUNOUT) & ~stopped & ~plain
        for rows, verdict in ((plain, "run-outs, because of"), (doubtful, "failures, in spite of")):
            if rows.any():
                table.warn(
                    "runout-remarks",
                    f"Rows {listing(table.rows[rows], 8)} were taken as {verdict} remarks like "
                    f"'{words[rows][0]:.60}' under '{heading}'.",
                    "A column 'Runout' of yes and no settles it.",
                )
        stopped = stopped | plain
        named = re.search(_ABOUT_OUTCOME, heading.casefold()) and not re.search(
            _ABOUT_MANNER, heading.casefold()
        )
        yes, no, blank = yes_no_blank(words)
        if (
            named
            and not settled
            and len(set(words)) > 1
            and (yes | no | blank | spelled(words, "[rsc]")).all()
        ):
            raise table.problem(_which_way(heading))
    return stopped


def _which_way(heading: str) -> str:
    return (
        f"the marks under '{heading}' may mean failures or run-outs; if 1 or yes marks a run-out, "
        f"{map_column('runout', heading)}, and if it marks a failure, {map_column('failed', heading)}"
    )


def _flagged(table: DataTable, ours: str) -> Mask:
    """The run-outs, from a column of flags or words. A bare yes or no takes its sense from the heading."""
    words, heading = table.words(ours), table.column(ours).heading
    yes, no, blank = yes_no_blank(words)
    stopped = spelled(words, rf"{RUNOUT}|{_ONLY_RUNOUT}|right|[>+]")
    # F is "false" beside T, and otherwise "failed".
    failed = spelled(words, "f") & ~spelled(words, "t").any()
    failed |= _mention(words, _FAILURE) & ~_mention(words, rf"{RUNOUT}|not?")
    # R, S and C also name the ways that a coupon breaks, so they need an F beside them or a plain heading.
    letters = spelled(words, "[rsc]")
    if (
        re.search("run.?out|censor", heading.casefold())
        or ours == "runout"
        or (failed.any() and len(set(words[letters])) == 1)
    ):
        stopped |= letters
    yes, no = yes & ~failed, no & ~failed
    if ours == "outcome" and (yes | no).any():
        raise table.problem(_which_way(heading))
    table.refuse(
        ~(blank | yes | no | stopped | failed),
        ours,
        f"is not understood; write 'failed' or 'runout', or pass over the column (--column {ours}=)",
    )
    if ours != "failed":
        return stopped | yes
    if blank.any() and not (no | stopped).any():
        rows = listing(table.rows[blank], 8)
        table.warn(
            "blanks-as-runouts", f"Rows {rows} are blank under '{heading}', so were taken as run-outs."
        )
        return blank
    return stopped | no


def name_condition(table: DataTable) -> None:
    """Wet tests must never pass as dry because their column has an unusual heading."""
    if "condition" in table:
        return
    for position in table.other_columns().values():
        words, heading = table.words(position), table.headings[position]
        wet = spelled(words, _WET)
        if re.fullmatch(_IS_WET, heading.casefold()) and np.any(yes_no_blank(words), axis=0).all():
            table.assign("condition", position)
            return
        if wet.any() and (wet | spelled(words, _DRY)).all():
            table.assign("condition", position)
            cure = "the heading 'Condition' settles it."
            table.warn("condition-inferred", f"'{heading}' was taken to say which tests were wet;", cure)
            return


def find_conditions(table: DataTable, given: str | None) -> Words:
    """Whether each test was dry or wet."""
    wet = np.full(len(table), given == "wet")
    if table.filled("condition") and given is None:
        wet = _stated_wet(table)
    elif given is None:
        table.notes.append("No condition is given, so all tests were taken as dry.")
    elif (
        table.filled("condition")
        and (clash := spelled(table.words("condition"), _DRY if given == "wet" else _WET)).any()
    ):
        table.warn(
            "condition-overruled",
            f"Rows {listing(table.rows[clash], 8)} were taken as {given}, by the option, though the file "
            f"has '{table.words('condition')[clash][0]}'.",
            "To choose rows, use where.",
        )
    for position in table.other_columns().values() if given is None else ():
        words = table.words(position)
        if (damp := spelled(words, rf".*(\b|sea|salt)({_WATER}).*") & ~wet).any():
            table.warn(
                "wet-taken-as-dry",
                f"Rows {listing(table.rows[damp], 8)} were taken as dry, though '{table.headings[position]}' "
                f"says '{words[damp][0]:.60}'.",
                "If they were wet, write that in a column 'Condition'.",
            )
    return np.where(wet, "wet", "dry").astype(object)


def _stated_wet(table: DataTable) -> Mask:
    words, heading = table.words("condition"), table.column("condition").heading
    dry = spelled(words, _ONLY_DRY) & _mention(words, _DRY)
    wet = spelled(words, rf"({_WET})\b.*") & ~_mention(words, rf"{_DRY}|not?|re-?dried|oven")
    if re.fullmatch(_IS_WET, heading.casefold()) and not (dry | wet).any():
        wet, no, blank = yes_no_blank(words)
        dry = no | blank
    table.refuse(
        ~(dry | wet),
        "condition",
        "is not plainly dry or wet; write one of those, or choose rows with where and "
        f'{set_option("condition", "dry")} or "wet"',
    )
    for name, rows in (("dry", dry), ("wet", wet)):
        kinds = {word.casefold(): f"'{word}'" for word in words[rows]}
        if set(kinds) - {name}:
            text = f"Taken as {name}, under '{heading}': {listing(kinds.values())}."
            if len(kinds) > 1 or _mention(words[rows], "aged|conditioned").any():
                table.warn("condition-inferred", text)
            else:
                table.notes.append(text)
    return wet
