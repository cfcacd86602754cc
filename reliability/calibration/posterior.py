"""The result of a calibration, as our own record: it needs neither PyMC nor ArviZ."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from ..core.errors import InputError, check_choice
from ..core.notices import Notice
from ..core.status import Status
from ..core.types import Array
from ..core.wording import suggestion
from ..reporting.exhibits import Item
from ..reporting.result import Result
from . import external, storage
from .inference import compat

if TYPE_CHECKING:
    import pandas as pd
    from xarray import DataTree

INTERVAL = (0.05, 0.5, 0.95)


@dataclass(frozen=True, eq=False, repr=False)
class Posterior(Result):
    """Joint draws of a calibrated model's parameters, from `calibrate` or `load_posterior`.

    `posterior[name]` gives one parameter's draws. The draws of one row belong together: never shuffle or
    resample one parameter on its own.

    Attributes
    ----------
    model, title : str
        The model's name, as "basquin", and the heading of its report.
    groups : sequence of mappings of str to ndarray
        Draws by parameter, chain after chain. They are joint within a group, and a study draws the groups
        independently. `draws` has them all in one dict.
    outputs : mapping
        For each study key, the value that `{ calibration = NAME }` stands for.
    diagnostics : mapping of str to float
        The largest R-hat, the least effective sample sizes, the divergences, `chains` and `draws`.
    facts : mapping
        The model's own entries in `summary()`, such as `coupons` and `runouts`.
    items : sequence
        Parts of the report that came ready-made: from a file of format 1, or from a model of your own.
        `panel().items` is the whole report.
    notes, warnings : sequence of str
        What the reader understood of the data, and what to check.
    details : mapping
        The numbers behind the report, by subject: plain data and arrays.
    fits : mapping
        For each fit by name, the main one first, what `to_arviz` gives beside the draws.

    Examples
    --------
    >>> import bladerisk
    >>> posterior = bladerisk.load_study("tidal").posteriors()["coupons"]
    >>> posterior.summary()["coupons"], round(float(posterior["slope"].mean()))
    (19, 8)
    """

    model: str
    title: str
    groups: Sequence[Mapping[str, Array]]
    outputs: Mapping[str, Any]
    diagnostics: Mapping[str, float]
    facts: Mapping[str, Any] = field(default_factory=dict)
    items: Sequence[Item] = ()
    notes: Sequence[str] = ()
    warnings: Sequence[Notice] = ()
    details: Mapping[str, Any] = field(default_factory=dict)
    fits: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)

    @property
    def status(self) -> Status:
        """Our own fits are refused unless they converge, so only imported draws can be "unreliable"."""
        return "unreliable" if external.has_failed(self.diagnostics) else "converged"

    @property
    def draws(self) -> dict[str, Array]:
        """The draws of every parameter, by name."""
        return {name: values for group in self.groups for name, values in group.items()}

    def __getitem__(self, parameter: str) -> Array:
        if parameter not in self.draws:
            raise InputError(f"the posterior has no '{parameter}'; {suggestion(parameter, self.draws)}")
        return self.draws[parameter]

    def _figures(self) -> dict[str, Any]:
        return {
            "model": self.model,
            **self.facts,
            "parameters": {name: described(values) for name, values in self.draws.items()},
            "diagnostics": self.diagnostics,
            "notes": self.notes,
        }

    def to_frame(self) -> "pd.DataFrame":
        """The mean, standard deviation and 90% credible interval of each parameter."""
        return self.tables()["Posterior"] if self.groups else super().to_frame()

    def predict(
        self,
        stress_mpa: ArrayLike,
        r_ratio: float | None = None,
        condition: str = "dry",
        *,
        model_error: bool = True,
        library: str | Path | None = None,
        seed: int = 0,
    ) -> Array:
        """Draws of the life of a new coupon, in cycles.

        Parameters
        ----------
        stress_mpa : float or array_like
            The peak absolute stress.
        r_ratio : float, optional
            Minimum over maximum stress; by default that of the tests. A ratio beyond the tested ones needs
            a calibration with `strengths`.
        condition : {"dry", "wet"}
        model_error : bool
            Whether to add the measured errors of going beyond the tested stresses and ratios.
        library : str or Path, optional
            The card of those errors, in place of the one for a laminate of any kind.
        seed : int

        Returns
        -------
        ndarray
            One life for each posterior draw, along the first axis, at each stress. The lives of one row are
            those of one coupon.

        Examples
        --------
        >>> import bladerisk
        >>> lives = bladerisk.load_study("tidal").posteriors()["coupons"].predict(300)
        >>> lives.shape
        (10000,)
        """
        from .sn.prediction import coupon_lives

        return coupon_lives(
            self.outputs, self.draws, stress_mpa, r_ratio, condition, model_error, library, seed
        )

    def to_arviz(self, fit: str | None = None) -> "DataTree":
        """The posterior for ArviZ's `summary`, `loo`, `compare`, `plot_ppc`, `plot_energy` and the rest.

        Parameters
        ----------
        fit : str, optional
            Which of `fits` the observations are those of, where there are several: a candidate model, or
            "tensile strength" beside S-N curves. By default it is the main fit, or the best candidate.

        Returns
        -------
        xarray.DataTree
            With ArviZ before 1.0, an `arviz.InferenceData`. Its groups are `posterior`, `sample_stats`,
            `log_likelihood`, `observed_data`, `posterior_predictive` and `constant_data`. A site, imported
            draws and a file of format 1 have only the first.

        Examples
        --------
        >>> import bladerisk
        >>> posterior = bladerisk.load_study("tidal").posteriors()["coupons"]
        >>> posterior.to_arviz()["log_likelihood"]["log10_cycles"].shape
        (4, 2500, 19)
        """
        import xarray

        if fit is not None:
            check_choice("fit", fit, self.fits)
        chosen = self.fits.get(fit or next(iter(self.fits), ""), {})
        groups = storage.arviz_groups(self.draws, int(self.diagnostics["chains"]), chosen)
        return compat.arviz_object({name: xarray.Dataset(group) for name, group in groups.items()})

    def save(self, path: str | Path) -> Path:
        """Write a NetCDF file that `load_posterior`, a study and `arviz.from_netcdf` can read."""
        return storage.write(
            {part.name: getattr(self, part.name) for part in fields(self)}, Path(path).expanduser()
        )

    def _headline(self) -> str:
        return f"{self.model}, with {', '.join(self.draws) or 'no parameters'}"


def band(predictions: Array) -> Array:
    """The 5th, 50th and 95th centiles of each column."""
    return np.quantile(predictions, INTERVAL, axis=0)


def described(values: Array) -> dict[str, float]:
    low, median, high = band(values).tolist()
    return {
        "mean": float(values.mean()),
        "sd": float(values.std()),
        "q05": low,
        "median": median,
        "q95": high,
    }


def load_posterior(path: str | Path) -> Posterior:
    """Read a posterior from a NetCDF file.

    Parameters
    ----------
    path : str or Path
        A file that `Posterior.save` wrote in any release, or any ArviZ file with a `posterior` group.

    Returns
    -------
    Posterior

    Examples
    --------
    >>> import bladerisk
    >>> saved = bladerisk.load_study("tidal").posteriors()["coupons"].save("coupons.nc")
    >>> bladerisk.load_posterior(saved).model
    'basquin'
    """
    path = Path(path).expanduser()
    return Posterior(**(storage.read(path) or external.read(path)))


def as_posterior(source: object) -> Posterior:
    """From a file, an ArviZ object, `Draws` or a `Posterior`."""
    if isinstance(source, str | os.PathLike):
        return load_posterior(Path(source))
    return source if isinstance(source, Posterior) else Posterior(**external.record_of(source))
