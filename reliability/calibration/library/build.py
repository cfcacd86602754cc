"""From a database of tests to the library's cards."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ...core.errors import InputError
from ...core.notices import Notice, note
from ...core.types import Progress
from ...core.wording import counted, listing
from ...materials.library import DEFAULT_CARD, Hyperparameters, Library, library_cards, read_library
from ...reporting.files import replacing_folder
from ...reporting.result import Result
from ..inference.sampler import NutsSampler
from .database import KINDS, TestedLaminate, read_laminates
from .designs import DESIGNS, FittedLaminate
from .evidence import PRIORS, ErrorLikelihood, HeldBack, prior_evidence
from .hierarchy import ANY_KIND, errors_by_kind

LEAST_CASES = 2
CARDS = {ANY_KIND: DEFAULT_CARD} | {kind: f"{DEFAULT_CARD}-{kind}" for kind in KINDS}
MEANINGS = {name: design.meaning for name, design in DESIGNS.items()} | {
    name: meaning for name, (_, _, meaning) in PRIORS.items()
}


@dataclass(frozen=True, eq=False, repr=False)
class LibraryFit(Result):
    """The error models, and the priors, that a database gives.

    Attributes
    ----------
    libraries : mapping of str to Library
        By the name of its card.
    source : str
        The database, in words.
    """

    libraries: Mapping[str, Library]
    source: str
    warnings: Sequence[Notice] = ()
    status = "converged"

    def _figures(self) -> dict[str, object]:
        return {"source": self.source, "cards": {n: each.model_dump() for n, each in self.libraries.items()}}

    def save(self, folder: str | Path) -> list[Path]:
        """Write a card for a laminate of any kind, and one for each kind."""
        paths = [Path(folder).expanduser() / f"{name}.toml" for name in self.libraries]
        with replacing_folder(paths[0].parent) as staging:
            for path, library in zip(paths, self.libraries.values(), strict=True):
                (staging / path.name).write_text(_card(library, self.source), encoding="utf-8")
        return paths


def build_library(
    files: Sequence[str | Path],
    strengths: str | Path | None = None,
    *,
    source: str | None = None,
    seed: int = 0,
    progress: Progress = None,
) -> LibraryFit:
    """Measure the errors of the fatigue models on a database of many laminates.

    Parameters
    ----------
    files : sequence of path
        SNL/MSU/DOE workbooks, or tables of coupons with a `material` column and, if you like, a `kind` column
        ("glass", "glass-matrix" or "carbon").
    strengths : path, optional
        Static tests of the materials in those tables. The error models of the R ratio need them.
    source : str, optional
        The credit that the cards carry.
    seed : int
    progress : callable, optional
        Is given a label and the fraction done.

    Returns
    -------
    LibraryFit
        Its `save` writes the cards. An error model that the database cannot measure keeps its shipped value.

    Examples
    --------
    >>> from importlib.resources import files
    >>> fit = build_library([files("bladerisk.data") / "ud_glass_levels.csv"])
    >>> fit.warnings[0]
    'The database cannot measure ...miner_sum..., which keep their shipped values.'
    """
    laminates, warnings = read_laminates([Path(file).expanduser() for file in files], strengths)
    coupons = sum(len(tests) for laminate in laminates for tests in laminate.curves.values())
    words = source or listing(Path(file).name for file in files)
    words += f": {counted(coupons, 'fatigue test')} of {counted(len(laminates), 'laminate')}"
    libraries, kept = libraries_from(gather(laminates, seed, progress), seed, progress=progress)
    if len(kept) == len(MEANINGS):
        raise InputError(
            f"{words} are too few to measure any error model; give several materials, each with an S-N curve"
        )
    if kept:
        finding = f"The database cannot measure {listing(kept, 20)}, which keep their shipped values."
        warnings.append(note("shipped-errors-kept", finding))
        words += f"; {listing(kept, 20)} are those shipped with bladerisk"
    return LibraryFit(libraries, words, warnings)


def gather(
    laminates: Sequence[TestedLaminate], seed: int = 0, progress: Progress = None
) -> dict[str, ErrorLikelihood]:
    """The evidence on each error model and prior that has any."""
    rng = np.random.default_rng(seed)
    database = [FittedLaminate(laminate, rng) for laminate in laminates]
    evidence: dict[str, ErrorLikelihood] = {}
    for done, (name, design) in enumerate(DESIGNS.items()):
        if progress:
            progress("Predicting the tests held back", done / len(DESIGNS))
        known = {model: each.fixed for model, each in evidence.items()}
        if (held := HeldBack.of(design, database)) and all(model in known for model in design.needs):
            evidence[name] = held.evidence(known)
    return evidence | prior_evidence(database)


def libraries_from(
    evidence: Mapping[str, ErrorLikelihood], seed: int = 0, progress: Progress = None
) -> tuple[dict[str, Library], list[str]]:
    """A library for each card, and the error models that the evidence could not measure."""
    sampler, measured = NutsSampler(draws=800, chains=4, seed=seed), {}
    for done, (name, each) in enumerate(evidence.items()):
        if progress:
            progress("Fitting the hierarchy of laminates", done / len(evidence))
        if len(each.laminates) >= LEAST_CASES:
            measured[name] = errors_by_kind(each, sampler)
    libraries = {}
    for kind, card in CARDS.items():
        models = {name: by_kind[kind] for name, by_kind in measured.items()}
        if len(models) < len(MEANINGS):
            shipped = read_library(library_cards()[card])
            models = {name: getattr(shipped, name) for name in DESIGNS} | shipped.priors | models
        libraries[card] = Library(
            **{name: models[name] for name in DESIGNS}, priors={name: models[name] for name in PRIORS}
        )
    return libraries, [name for name in MEANINGS if name not in measured]


def _card(library: Library, source: str) -> str:
    lines = [
        "# Written by `bladerisk library`; docs/model-error.md explains them. laboratory_sd is assumed.",
        "format = 1",
        f"source = {json.dumps(source)}",
    ]
    models: dict[str, Hyperparameters] = {name: getattr(library, name) for name in DESIGNS}
    for name, model in (models | library.priors).items():
        lines += ["", f"# {MEANINGS[name]}", f"[{name}]" if name in DESIGNS else f"[priors.{name}]"]
        lines += [f"{key} = {round(value, 3)}" for key, value in model if value or key in ("mean", "sd")]
    return "\n".join([*lines, ""])
