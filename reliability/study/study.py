"""A study: a blade, what is uncertain about it, and what is asked of it."""

import json
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import cached_property, partial, wraps
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar, cast

import numpy as np

from ..chains.model import Model
from ..core.errors import AnalysisError, InputError
from ..core.execution import Execution
from ..core.notices import critical
from ..core.schema import Context
from ..decisions.case import Case, UnreachableTarget
from ..decisions.evaluator import Evaluator
from ..propagation.inputs.quantities import Calibrated, Distributed
from ..propagation.limit_state import check_count
from ..propagation.results import FailureCurve
from ..propagation.sensitivity import Sensitivity
from ..propagation.sweep import Sweep, sweep
from .definition import Definition, define
from .documents import (
    Document,
    changed,
    locate,
    of_known_format,
    read_document,
    shipped_studies,
    with_parents,
)
from .life import Life
from .model_error import model_error_warnings
from .model_warnings import ModelWarnings
from .models import calibrated_model, outline_model
from .outline import Outline
from .pipeline import run
from .results import Results
from .sweeps import fingerprint, sweep_row

if TYPE_CHECKING:
    from ..calibration.posterior import Posterior
    from ..decisions.farm.results import FarmInspection
    from ..decisions.inspection.results import Inspection
    from ..decisions.safety_factors.code_calibration import CodeCalibration
    from ..decisions.safety_factors.results import Design
    from ..decisions.system import System
    from ..decisions.updating.fleet import Fleet
    from ..decisions.value_of_information.ranking import TestPlan
    from ..decisions.whole_blade.failure_map import FailureMap
    from ..decisions.whole_blade.layer_sizing import LayerSizing

DEFAULT_STUDY = "tidal"
MethodT = TypeVar("MethodT", bound=Callable[..., Any])


def load_study(
    source: str | Path | Mapping[str, Any] = DEFAULT_STUDY,
    changes: Mapping[str, Any] | None = None,
    *,
    workers: int = 1,
    scheduler: str | None = None,
    progress: Callable[[str, float], None] | None = None,
) -> "Study":
    """Read and check a study.

    Parameters
    ----------
    source : str, Path or mapping
        A study file, the name of a shipped study, or the same tables as a dict. In a dict, a number may be a
        frozen SciPy distribution and `data` a DataFrame.
    changes : mapping, optional
        Keys to set, by dotted name. None leaves a key out.
    workers : int
        Processes on this machine. Their number never changes a result.
    scheduler : str, optional
        The address of a Dask scheduler, which takes the place of `workers`.
    progress : callable, optional
        Called with the label of a stage and the fraction of it that is done.

    Returns
    -------
    Study

    Raises
    ------
    InputError
        Naming the file, the key and the cure.

    Examples
    --------
    >>> load_study("thesis-blade", {"rotor.rpm": 14})
    <Study thesis-blade: tidal chain, 25 years>
    """
    execution = Execution(check_count("workers", workers), scheduler, progress=progress)
    if isinstance(source, Mapping):
        name, context, document = "study", Context(), of_known_format(source, "study")
    else:
        path = locate(source, shipped_studies(), Path(), "study")
        name, context, document = str(source), Context(path.parent, {"study": path}), read_document(path)
    with naming(name):
        document = changed(with_parents(document, context), changes or {})
    return Study(name, document, context, execution)


@contextmanager
def naming(name: str) -> Iterator[None]:
    """Put the study's name before the message of any error inside.

    NumPy is kept quiet there: a life that overflows or is not a number gets a warning of our own.
    """
    try:
        with np.errstate(all="ignore"):
            yield
    except (InputError, AnalysisError) as error:
        lines = str(error).splitlines()
        if lines and not lines[0].startswith(f"{name}: "):
            error.args = (f"{name}: " + "\n  ".join(lines),)
        raise


def _taking_seed(method: MethodT) -> MethodT:
    @wraps(method)
    def seeded(study: "Study", *arguments: Any, seed: int | None = None, **keys: Any) -> Any:
        return method(study if seed is None else study.with_values({"seed": seed}), *arguments, **keys)

    return cast(MethodT, seeded)


class Study:
    """A blade, what is uncertain about it, and what is asked of it.

    Make one with `load_study`. It is checked at once, and its calibrations run when they are first needed.
    Every analysis also takes `seed`, in place of the study's own.

    Attributes
    ----------
    name : str
        Its path or shipped name, with which its errors begin.

    Examples
    --------
    >>> load_study("own-function").life().governing_mode
    'failure'
    """

    def __init__(
        self,
        name: str,
        document: Document,
        context: Context,
        execution: Execution,
        held: "dict[str, tuple[Posterior, Document]] | None" = None,
    ) -> None:
        self.name = name
        self._document = document
        self._execution = execution
        self._held = {} if held is None else held  # posteriors by their table, shared with its variants
        with naming(name):
            private = replace(context, files=dict(context.files), execution=execution)
            self._definition: Definition = define(document, private)
            self._outline = outline_model(self._definition)
        self._context = context
        self._settings = self._definition.settings
        self._calls = Counter[str]()

    def __repr__(self) -> str:
        return f"<Study {self.name}: {self._settings.chain} chain, {self._settings.years} years>"

    def with_values(self, changes: Mapping[str, Any]) -> "Study":
        """A changed copy, which shares the posteriors in hand.

        Parameters
        ----------
        changes : mapping
            Keys to set, by dotted name. Lists count from 1, and None leaves a key out.

        Examples
        --------
        >>> load_study("own-function").with_values({"years": 30})
        <Study own-function: function chain, 30 years>
        """
        with naming(self.name):
            document = changed(self._document, changes)
        return Study(self.name, document, self._context, self._execution, self._held)

    @_taking_seed
    def check(self) -> Outline:
        """What the study was understood to say. Loading it has checked it already.

        Examples
        --------
        >>> list(load_study("own-function").check().tables())
        ['Uncertain inputs', 'Fixed inputs']
        """
        return Outline(self.name, self._definition, self._outline)

    @_taking_seed
    def posteriors(self) -> "dict[str, Posterior]":
        """The posterior of each calibration, by its name: from the cache, or else fitted now.

        Examples
        --------
        >>> load_study("own-function").posteriors()
        {}
        """
        held = self._held
        result = {}
        for name, calibration in self._definition.calibrations.items():
            table = self._definition.resolved["calibration"][name]
            key = json.dumps(table, sort_keys=True, default=id)
            if key not in held:
                with naming(self.name):
                    # The table is kept too, so that no other object takes the id of one in it.
                    held[key] = (calibration.run(self._execution.progress), table)
            result[name] = held[key][0]
        return result

    @_taking_seed
    def model(self) -> Model:
        """The chain with its uncertain inputs, updated on the fleet's record if the study has one.

        Returns
        -------
        Model
            Pass its `life` (years) and `inputs` to any method of propagation.

        Examples
        --------
        >>> model = load_study("own-function").model()
        >>> model.life(**model.inputs.means()).shape
        (1,)
        """
        return self._fleet.model if self._fleet else self._prior_model

    @_taking_seed
    def life(self) -> Life:
        """The deterministic life, with every input at its mean, and its intermediate values.

        Examples
        --------
        >>> round(load_study("own-function").life().years)
        321
        """
        of_pf = model_error_warnings(self.model())
        return self._life.warned_of(notice for notice in self._warnings.of_inputs if notice not in of_pf)

    @_taking_seed
    def failure_curve(self, **options: Any) -> FailureCurve:
        """The probability of failure by each year, with its error and its credible band.

        Parameters
        ----------
        **options
            Keys of `[propagation]`, such as `method`, `target_cov` and `band`.

        Examples
        --------
        >>> curve = load_study("own-function").failure_curve(target_cov=0.02)
        >>> round(float(curve.cumulative[-1]), 3)
        0.002
        """
        case = self.case()
        if options:
            other = self.with_values({f"propagation.{key}": value for key, value in options.items()})
            case = replace(case, propagation=other._settings.propagation)
        with naming(self.name):
            return self._warnings.added_to(Evaluator(case, "curve").curve)

    def sensitivity(self, **options: Any) -> Sensitivity:
        """Sobol indices of the logarithm of the life.

        Parameters
        ----------
        **options
            Those of `bladerisk.sensitivity`.

        Examples
        --------
        >>> next(iter(load_study("own-function").sensitivity().total))
        'inputs.range_mpa'
        """
        with naming(self.name):
            return self._warnings.added_to(Evaluator(self.case(), "sensitivity").sensitivity(**options))

    @_taking_seed
    def design(self, **keys: Any) -> "Design":
        """The stress that just meets the target, and the safety factors that lead to it.

        Parameters
        ----------
        **keys
            Keys that add to the study's `[design]` table, such as `target_beta`, `variable` and `given`.

        Returns
        -------
        Design

        Examples
        --------
        >>> study = load_study("cracked-root")
        >>> design = study.design(betas=[], breakdown=False, samples=4096)
        >>> round(design.check.beta, 1)
        3.3
        """
        return self._decide("design", keys)

    @_taking_seed
    def code_calibration(self, **keys: Any) -> "CodeCalibration":
        """One set of safety factors for a weighted family of designs.

        Parameters
        ----------
        **keys
            Keys that add to the study's `[code_calibration]` table, such as `designs` and `rule`.

        Returns
        -------
        CodeCalibration

        Examples
        --------
        >>> family = [{"label": "As built"}, {"label": "Longer life", "changes": {"years": 30}}]
        >>> factors = load_study("cracked-root").code_calibration(designs=family, samples=2048)
        >>> round(factors.spread()["mean"], 1)
        3.3
        """
        return self._decide("code_calibration", keys)

    @_taking_seed
    def inspection(self, **keys: Any) -> "Inspection | FarmInspection":
        """The probability of failure given a blade's record or a farm's log, and plans for inspection.

        Parameters
        ----------
        **keys
            Keys that add to the study's `[inspection]` table, such as `detection`, `clean_years` and
            `costs`.

        Returns
        -------
        Inspection or FarmInspection
            The second where the table has a `log`.

        Examples
        --------
        >>> study = load_study("own-function")
        >>> float(study.inspection(survived_years=10, samples=4096).updated_pf[9])
        0.0
        """
        return self._decide("inspection", keys)

    @_taking_seed
    def test_plan(self, **keys: Any) -> "TestPlan":
        """Further tests, ranked by how far they should lower the safety factor for their cost.

        Parameters
        ----------
        **keys
            Keys that add to the study's `[test_plan]` table, such as `options`.

        Returns
        -------
        TestPlan

        Examples
        --------
        >>> gauges = {"measure": "hotspot.ply_drop.moment_share", "error_sd": 0.1, "cost": 5000}
        >>> plan = load_study("cracked-root").test_plan(options=[gauges], samples=2048, outcomes=64)
        >>> plan.options[0].gain > 0
        True
        """
        return self._decide("test_plan", keys)

    @_taking_seed
    def fleet(self, **keys: Any) -> "Fleet":
        """The inputs that all blades share, updated on a fleet's failures and survivals.

        Parameters
        ----------
        **keys
            Keys that add to the study's `[fleet]` table, such as `blades` and `shared`.

        Returns
        -------
        Fleet

        Examples
        --------
        >>> study = load_study("own-function")
        >>> fleet = study.fleet(blades={"count": 300, "survived_years": 20}, samples=512)
        >>> bool(fleet.after.cumulative[-1] < fleet.before.cumulative[-1])
        True
        """
        return self._decide("fleet", keys)

    @_taking_seed
    def system(self, **keys: Any) -> "System":
        """The probability of failure of a blade and of a rotor, and the failures in a farm.

        Parameters
        ----------
        **keys
            Keys that add to the study's `[system]` table, such as `blades`, `rotors` and `hot_spots`.

        Returns
        -------
        System

        Examples
        --------
        >>> study = load_study("own-function")
        >>> result = study.system(blades=3, target_cov=0.1).reliability
        >>> bool(result.rotor.cumulative[-1] > result.blade.cumulative[-1])
        True
        """
        return self._decide("system", keys)

    @_taking_seed
    def map(self) -> "FailureMap":
        """Of a whole blade: beta over the span and round the perimeter, and where a failure would start.

        Returns
        -------
        FailureMap

        Examples
        --------
        >>> load_study("tidal-blade").map().regions[0].layer
        'skin'
        """
        return self._decide("map", {})

    @_taking_seed
    def sizing(self, **keys: Any) -> "LayerSizing":
        """Of a whole blade: the thickness of layers along the span at which it just meets the target.

        Parameters
        ----------
        **keys
            Keys that add to the study's `[sizing]` table, such as `layers`.

        Returns
        -------
        LayerSizing

        Examples
        --------
        >>> study = load_study("tidal-blade")
        >>> sized = study.with_values(study.sizing(layers="caps").changes)
        """
        return self._decide("sizing", keys)

    @_taking_seed
    def sweep(
        self, cases: Mapping[str, Sequence[Any]] | Sequence[Mapping[str, Any]], file: str | Path | None = None
    ) -> Sweep:
        """Pf and beta for each of many cases.

        Parameters
        ----------
        cases : mapping or sequence of mappings
            The values of some keys, of which every combination is run; or a list of changes.
        file : str or Path, optional
            Each result is saved here as it arrives, and a second call resumes where the first stopped.

        Examples
        --------
        >>> study = load_study("own-function", {"propagation.target_cov": 0.05})
        >>> list(study.sweep({"stress_scale": [1.0, 1.5]}).to_frame()["target"])
        ['met', 'missed']
        """
        if isinstance(cases, Mapping):  # a mistake in a key should stop the sweep, not fail every case
            self.with_values(
                {key: next(iter(each), None) for key, each in cases.items() if isinstance(each, Iterable)}
            )
        self.posteriors()
        alone, how = Study(self.name, self._document, self._context, Execution(), self._held), self._execution
        return sweep(
            partial(_sweep_case, alone),
            cases,
            file,
            fingerprint=fingerprint(self._definition),
            workers=how.workers,
            scheduler=how.scheduler,
            progress=how.progress,
        )

    @_taking_seed
    def run(self) -> Results:
        """Everything that the study asks for. Call `save(folder)` on the results to write the report.

        Examples
        --------
        >>> load_study("own-function", {"propagation.target_cov": 0.05}).run()
        <Results: The blade meets the annual target of beta = 3.3 for all 25 years.>
        """
        decisions, unanswered = {}, []
        for name in self._definition.decisions:
            try:
                decisions[name] = self._decision(name)
            except UnreachableTarget as error:
                reason = str(error).removeprefix(f"{self.name}: ")
                unanswered.append(critical("no-answer", f"[{name}] has no answer: {reason}."))
        with naming(self.name):
            return run(
                self._calibrated_outline, self.case(), self._life, self._warnings, decisions, unanswered
            )

    def case(self) -> Case:
        """What the decisions start from."""
        return self._updated_case if self._fleet else self._prior_case

    @cached_property
    def _prior_case(self) -> Case:
        return self._case(self._prior_model)

    @cached_property
    def _updated_case(self) -> Case:
        return self._case(self._fleet.model)

    def _case(self, model: Model) -> Case:
        def variant(changes: Mapping[str, Any]) -> Case:
            other = self.with_values(changes)
            other._calls = self._calls
            updated = model is not self._prior_model
            return other._case(self._carried_over(model, other) if updated else other._prior_model)

        for draws in model.inputs.posteriors.values():
            from .map_cache import keep_map  # which a study without calibrations need not import

            keep_map(draws)
        settings = self._settings
        return Case(
            model=model,
            years=settings.years,
            target=settings.target,
            variant=variant,
            posteriors=self.posteriors(),
            seed=settings.seed,
            execution=self._execution,
            propagation=settings.propagation,
            calls=self._calls,
        )

    def _carried_over(self, updated: Model, other: "Study") -> Model:
        """A fleet's record is about the blades as built, so a changed design keeps what it taught."""
        if self._uncertain() != other._uncertain():
            raise InputError(
                "fleet: a variant that changes the uncertain inputs cannot keep what the fleet taught about "
                "them; vary plain numbers only, or remove [fleet]"
            )
        return replace(updated, chain=other._prior_model.chain)

    def _uncertain(self) -> dict[str, object]:
        leaves = self._outline.numbers.items()
        tables = self._definition.resolved["calibration"]
        return {
            name: leaf.label if isinstance(leaf, Distributed) else (leaf.name, repr(tables[leaf.calibration]))
            for name, leaf in leaves
            if isinstance(leaf, Distributed | Calibrated)
        }

    def _decide(self, table: str, keys: Mapping[str, Any]) -> Any:
        if keys or table not in self._definition.decisions:
            changes = {table: self._document.get(table, {})} | {f"{table}.{k}": v for k, v in keys.items()}
            other = self.with_values(changes)
            if table == "fleet":
                return other._decide(table, {})
            # No other table changes the model, so what this study has solved still holds.
            with naming(self.name):
                return self._warnings.added_to(other._definition.decisions[table].run(self.case()), table)
        return self._warnings.added_to(self._decision(table), table)

    def _decision(self, table: str) -> Any:
        if table == "fleet":
            return self._fleet
        with naming(self.name):
            return self._definition.decisions[table].run(self.case())

    @cached_property
    def _life(self) -> Life:
        with naming(self.name):
            return Life.of(self.model())

    @cached_property
    def _calibrated_outline(self) -> Outline:
        return Outline(self.name, self._definition, self.model())

    @cached_property
    def _warnings(self) -> ModelWarnings:
        return ModelWarnings.of(self._life, self._calibrated_outline, self.posteriors())

    @cached_property
    def _fleet(self) -> Any:
        if "fleet" not in self._definition.decisions:
            return None
        with naming(self.name):
            return self._definition.decisions["fleet"].run(self._prior_case)

    @cached_property
    def _prior_model(self) -> Model:
        posteriors = self.posteriors()
        with naming(self.name):
            return calibrated_model(self._definition, posteriors)


def _sweep_case(study: Study, /, **changes: Any) -> dict[str, Any]:
    case = study.with_values(changes)
    design = case.design() if "design" in case._definition.decisions else None
    return sweep_row(case.model(), case.failure_curve(band=False), case._settings.target, design)
