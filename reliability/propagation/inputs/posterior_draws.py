"""Joint posterior draws as an uncertain input."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ...core.errors import InputError
from ...core.types import Array
from .draws_check import DrawsCheck, MappedRows
from .rosenblatt import fit_rosenblatt, scales_first

FEWEST_ROWS = 50
FEWEST_VALUES = 12


class TailedColumn(np.ndarray[Any, np.dtype[np.float64]]):
    """The draws of one parameter, which carry a weighted sample of it that reaches the far tails.

    It is an ordinary array to its user, so the sample follows the column into `Draws` under any name and in
    any company. Whatever is computed or cut from it has no such sample.
    """

    tail_values: Array | None = None
    tail_weights: Array
    _checksum: float

    @classmethod
    def of(cls, draws: Array, values: Array, weights: Array) -> "TailedColumn":
        column = np.array(draws, float).view(cls)
        column.tail_values, column.tail_weights, column._checksum = values, weights, column._fingerprint()
        return column

    def _fingerprint(self) -> float:
        return float((np.asarray(self) * np.arange(1, self.size + 1)).sum())

    def __array_wrap__(self, array: Any, context: Any = None, return_scalar: bool = False) -> Any:
        return array[()] if return_scalar else array

    def __reduce_ex__(self, protocol: Any) -> Any:
        tail = tail_of(self)
        return (np.array, (np.asarray(self),)) if tail is None else (self.of, (np.asarray(self), *tail))

    def __deepcopy__(self, memo: Any) -> Any:
        rebuild, arguments = self.__reduce_ex__(None)
        return rebuild(*arguments)

    def __repr__(self) -> str:
        return repr(np.asarray(self))


def tail_of(column: object) -> tuple[Array, Array] | None:
    """The values and weights that a column carries, unless it was changed in place since."""
    if not isinstance(column, TailedColumn) or column.tail_values is None:
        return None
    return (column.tail_values, column.tail_weights) if column._fingerprint() == column._checksum else None


@dataclass(frozen=True, eq=False)
class Draws:
    """The rows of a joint posterior, as one uncertain input. A function receives its columns by name.

    A smooth triangular map from standard normal space is fitted to the rows, so every method can use them.
    Each probability is then checked against the rows, and its `draws_cov` holds both their finite number and
    the misfit of the map.

    Columns taken unchanged from a `Posterior` bring a weighted sample of its far tails, which resolves
    probabilities down to about 1e-8. Other draws resolve about ten divided by their number. Beyond that, the
    stated error widens and the status is ``"approximate"``.

    Parameters
    ----------
    columns : mapping of str to array
        The draws of each parameter, in its own unit. All have the same length, and keep the sampler's order
        so that their autocorrelation can be measured. A constant column is passed on as it is.
    epistemic : bool, default True
        Whether more data would shrink this uncertainty. It then makes up the credible band.

    Raises
    ------
    InputError
        If the columns differ in length, are not finite, or hold fewer than 50 different rows.

    References
    ----------
    Rosenblatt, M. (1952). Remarks on a multivariate transformation. Annals of Mathematical Statistics 23,
    470-472.

    Examples
    --------
    >>> import numpy as np
    >>> from bladerisk import Draws, failure_probability
    >>> strength_mpa = np.random.default_rng(0).normal(500, 50, 4000)
    >>> inputs = {"fit": Draws({"strength_mpa": strength_mpa})}
    >>> result = failure_probability(lambda strength_mpa: strength_mpa - 400, inputs)
    >>> round(result.probability, 2), result.status
    (0.02, 'converged')
    >>> failure_probability(lambda strength_mpa: strength_mpa - 250, inputs).status
    'approximate'
    """

    columns: Mapping[str, Array]
    epistemic: bool = True

    is_smooth = True

    def __post_init__(self) -> None:
        given = {str(name): self.columns[name] for name in self.columns}
        columns = {
            name: column if tail_of(column) else np.asarray(column, float).ravel()
            for name, column in given.items()
        }
        object.__setattr__(self, "columns", columns)
        if len({len(column) for column in columns.values()}) != 1:
            raise InputError("posterior draws need one or more columns, all of the same length")
        for name, column in columns.items():
            if not (len(column) and np.isfinite(column).all()):
                raise InputError(f"the draws of '{name}' must all be finite numbers")
        if self.varying and len(self._repeats) < FEWEST_ROWS:
            raise InputError(
                f"the draws of {', '.join(columns)} hold only {len(self._repeats)} different rows; "
                f"give at least {FEWEST_ROWS}, and thousands for a small probability"
            )
        for name, column in self.varying.items():
            if len(np.unique(column)) < FEWEST_VALUES:
                raise InputError(
                    f"the draws of '{name}' take only a few values; give it as a discrete distribution"
                )

    @cached_property
    def varying(self) -> dict[str, Array]:
        """The columns that are not constant."""
        return {
            name: np.asarray(column)
            for name, column in self.columns.items()
            if np.ptp(column) > 1e-12 * np.abs(column).max()
        }

    @property
    def dimension(self) -> int:
        """How many standard normals `to_physical` takes."""
        return len(self.varying)

    @cached_property
    def effective_size(self) -> float:
        """How many independent draws the rows are worth, given repeats and autocorrelation."""
        count = self._repeats.sum()
        slowest = max(correlation_time(column) for column in self.varying.values())
        return max(min(count / slowest, count**2 / (self._repeats**2).sum()), 10.0)

    def to_physical(self, u: Array) -> dict[str, Array]:
        """The named values at rows of independent standard normals, of shape (n, dimension)."""
        mapped: dict[str, Array] = {}
        for place, block in self.blocks:
            mapped |= block.map(u[:, place])
        return {
            name: mapped[name] if name in mapped else np.full(len(u), column[0])
            for name, column in self.columns.items()
        }

    def means(self) -> dict[str, float]:
        return {name: float(column.mean()) for name, column in self.columns.items()}

    def scores(self, u: Array) -> Array:
        """Functions whose means over the failures, squared and summed, give the relative variance of Pf
        that is owed to the finite draws.

        This is the delta method. A small error in the fitted map changes the density in standard space by
        a sum of these orthonormal Hermite terms (location, scale, shape, and the dependence of the first
        two on earlier columns), each with a coefficient of variance 1 / effective size.
        """
        return np.hstack(
            [np.empty((len(u), 0)), *(block.scores(u[:, place]) for place, block in self.blocks)]
        )

    def check(self, name: str, centres: Array) -> DrawsCheck:
        """Compare the map with the rows, where the failures of each of several events lie.

        A row of `centres` is the mean of one event's failures in standard space. They are taken to lie
        beyond a plane, and the share of the rows beyond it should be the normal probability. The error is the
        gap between the two, with the sampling error of that share. Unlike `scores`, it holds a map's bias.
        """
        blocks = self.blocks if self.is_smooth else []
        parts = [block.check(name, centres[:, place]) for place, block in blocks]
        return DrawsCheck.combined(parts, len(centres))

    @cached_property
    def _repeats(self) -> Array:
        """How often each different row occurs. A random mixture of the columns tells the rows apart."""
        mixture = np.random.default_rng(0).standard_normal(self.dimension)
        keys = sum(
            part * each / each.std() for part, each in zip(mixture, self.varying.values(), strict=True)
        )
        return np.unique(keys, return_counts=True)[1].astype(float)

    @cached_property
    def blocks(self) -> list[tuple[slice, MappedRows]]:
        """The independent parts, each with its columns of standard space."""
        if not self.varying:
            return []
        tails = {name: tail for name in self.varying if (tail := tail_of(self.columns[name]))}
        if len(tails) < self.dimension:  # a plain column may depend on any other
            count = int(self._repeats.sum())
            weights, efficiency = np.full(count, 1 / count), self.effective_size / count
            columns = {name: self.varying[name] for name in scales_first(self.varying)}
            return [
                (slice(None), MappedRows(fit_rosenblatt(columns, weights, efficiency), weights, efficiency))
            ]
        together: dict[bytes, dict[str, Array]] = {}
        for name, (_, weights) in tails.items():
            together.setdefault(weights.tobytes(), {})[name] = self.varying[name]
        blocks, start = [], 0
        for draws in together.values():
            order = scales_first(draws)
            weights = tails[order[0]][1]
            fitted = fit_rosenblatt({name: tails[name][0] for name in order}, weights)
            blocks.append((slice(start, start + len(order)), MappedRows(fitted, weights, 1.0)))
            start += len(order)
        return blocks


def correlation_time(column: Array) -> float:
    """Integrated autocorrelation time of the ranks, summed while pairs of lags stay positive.

    That is the initial positive sequence of Geyer (1992). ArviZ has it too, but takes seconds to import.
    """
    ranks = column.argsort().argsort() - (len(column) - 1) / 2
    if (np.diff(column) >= 0).all() or (np.diff(column) <= 0).all():
        return 1.0  # sorted, so the order says nothing of the sampler
    spectrum = np.abs(np.fft.rfft(ranks, 2 * len(ranks))) ** 2
    correlation = np.fft.irfft(spectrum)[: len(ranks) // 2 * 2] / (ranks @ ranks)
    pairs = correlation.reshape(-1, 2).sum(axis=1)
    return max(2 * float(pairs[np.minimum.accumulate(pairs) > 0].sum()) - 1, 1.0)
