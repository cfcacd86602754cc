"""The one base of every result, and the way from a result to the `report.py` that presents it.

Code that computes never imports its presentation. A feature's `report.py` imports the feature and registers
functions here; it is loaded when something of that feature is first shown.
"""

from collections.abc import Mapping, Sequence
from functools import singledispatch
from importlib import import_module
from importlib.util import find_spec
from typing import TYPE_CHECKING, Any

from ..core.files import to_json_types
from ..core.notices import Notice, as_notice
from ..core.status import Status
from .exhibits import Chart, Panel, Report, Table

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure


@singledispatch
def build_panel(subject: object, *context: Any) -> Panel:
    """Decorate a function with `@build_panel.register` to give the panel of its first argument's type."""
    raise NotImplementedError(f"no report.py registers a panel for {type(subject).__name__}")


@singledispatch
def build_headline(subject: object) -> str:
    """Decorate a function with `@build_headline.register` to sum a result up in a sentence."""
    return panel_of(subject).title


@singledispatch
def build_report(subject: object) -> Report:
    """Decorate a function with `@build_report.register` to give the whole document of a result."""
    raise NotImplementedError(f"no report.py registers a report for {type(subject).__name__}")


def report_of(subject: object) -> Report:
    _load_reports(type(subject))
    return build_report(subject)


def panel_of(subject: object, *context: Any) -> Panel:
    _load_reports(type(subject))
    return build_panel(subject, *context)


def _load_reports(kind: type) -> None:
    """Import each report.py in or above the folders of a class and of its ancestors."""
    for ancestor in kind.__mro__:
        package = ancestor.__module__.rpartition(".")[0]
        while package.startswith("bladerisk."):
            if find_spec(f"{package}.report"):
                import_module(f"{package}.report")
            package = package.rpartition(".")[0]


class Result:
    """What every result answers to. It prints as text and shows itself in a notebook.

    Attributes
    ----------
    status : str
        How far to trust it, from "converged" to "unreliable". It is never better than the status of a
        result that it is built on.
    warnings : tuple of Notice
        What to check before relying on it, with the warnings of the results that it is built on. Each is
        a string that also has a `code`, a `severity` and a `cure`.

    Examples
    --------
    >>> import bladerisk
    >>> life = bladerisk.load_study("thesis-blade").life()
    >>> life.status, life.summary()["governing_mode"]
    ('converged', 'fatigue')
    """

    if TYPE_CHECKING:
        # Fields or properties of each kind of result. A default here would become a dataclass's default.
        @property
        def status(self) -> Status: ...
        @property
        def warnings(self) -> Sequence[Notice]: ...

    def _figures(self) -> Mapping[str, Any]:
        """The result's own entries in `summary()`."""
        raise NotImplementedError

    def summary(self) -> dict[str, Any]:
        """The result as plain data for JSON. A number that is not finite is None."""
        notices = [as_notice(warning).summary() for warning in self.warnings]
        warnings = [notice["text"] for notice in notices]
        return to_json_types(
            {**self._figures(), "status": self.status, "warnings": warnings, "notices": notices}
        )

    def panel(self) -> Panel:
        """Its section of a report: paragraphs, tables and charts as plain data."""
        return panel_of(self)

    def tables(self) -> "dict[str, pd.DataFrame]":
        """Each table of the result, by title."""
        return {item.title: item.to_frame() for item in self.panel().items if isinstance(item, Table)}

    def to_frame(self) -> "pd.DataFrame":
        """The main table of the result."""
        import pandas as pd

        return next(iter(self.tables().values()), pd.DataFrame())

    def plot(self) -> "Figure":
        """All the charts of the result in one Matplotlib figure."""
        from .charts import draw_together

        return draw_together(self._charts())

    def _charts(self) -> list[Chart]:
        return [item for item in self.panel().items if isinstance(item, Chart)]

    def _headline(self) -> str:
        _load_reports(type(self))
        return build_headline(self)

    def __repr__(self) -> str:
        return f"<{type(self).__name__}: {self._headline()}>"

    def __str__(self) -> str:
        from .text import panel_text

        return panel_text(self.panel())

    def _repr_html_(self) -> str:
        from .html import panel_html

        return panel_html(self.panel())
