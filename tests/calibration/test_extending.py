"""A model written for release 0.1, and an S-N form added to the table, get a posterior and a report."""

import bladerisk
import numpy as np
import pandas as pd
import pytest
from bladerisk.calibration import registry
from bladerisk.calibration.sn import curves
from bladerisk.physics import stress_life

# Only what release 0.1 offered, from the places where it stood.
RELEASED_MODEL = """
import math
from dataclasses import dataclass

import numpy as np

from ..reporting.exhibits import Chart, Series
from . import compat
from .base import Calibration, CalibrationOptions, Findings, Part, parameter
from .priors import latent, lognormal, normal, overridden
from .problem import Problem
from .sampling import Sampler

PRIORS = {"mean": normal(0, 2), "noise": lognormal(1, 1)}


class Options(CalibrationOptions):
    pass


def likelihood(p, data):
    pm, pt = compat.pymc()
    pm.Potential("own", -0.5 * p["spare"] ** 2)
    return -0.5 * ((data["gap"] - p["linked"][0]) / p["noise"]) ** 2 - pt.log(p["noise"])


@dataclass(frozen=True, eq=False)
class Gaps(Calibration):
    gaps: np.ndarray

    @property
    def outputs(self):
        return {"gap": parameter("mean")}

    def fit(self, sampler: Sampler):
        priors = {"spare": latent(2, math.inf), **self.priors}
        fit = sampler.sample(Problem(likelihood, priors, {"gap": self.gaps}))
        part = Part(fit, [{"mean": fit.draws["mean"]}], [f"row {row}" for row in range(len(self.gaps))])
        chart = Chart("Gaps", "Row", "Gap", [Series("Tests", range(len(self.gaps)), self.gaps, "points")])
        return Findings("Gaps", [part], ["A paragraph.", chart], {"spare_sd": fit.draws["spare"].std()})


def prepare(options):
    return Gaps(options, [], overridden(PRIORS, options.priors), options.data["gap"].to_numpy())
"""


def test_a_model_written_for_the_release_still_works(tmp_path, monkeypatch):
    (tmp_path / "gaps.py").write_text(RELEASED_MODEL, encoding="utf-8")
    monkeypatch.setattr(bladerisk.calibration, "__path__", [*bladerisk.calibration.__path__, str(tmp_path)])
    monkeypatch.setitem(registry.MODELS, "gaps", "gaps")
    gaps = np.array([1.2, 0.4, 2.2, 1.7])
    fit = bladerisk.calibrate(pd.DataFrame({"gap": gaps}), "gaps", priors={"noise": 1}, chains=2, cache=False)
    again = bladerisk.load_posterior(fit.save(tmp_path / "gaps.nc"))
    precision = 1 / 4 + len(gaps)
    assert again["mean"].mean() == pytest.approx(gaps.sum() / precision, abs=0.03)
    assert again["mean"].std() == pytest.approx(precision**-0.5, rel=0.05)
    assert again.facts["spare_sd"] == pytest.approx(1, abs=0.05)
    assert "A paragraph." in str(again)
    assert again.plot().axes[0].get_title("left") == "Gaps"
    assert {"Posterior", "Priors", "Most influential points"} <= set(again.tables())


@pytest.mark.usefixtures("short_fits_without_tails")
def test_a_form_added_to_the_table_is_calibrated_compared_and_reported(monkeypatch):
    form = stress_life.SNForm("root", "log10_intercept - slope sqrt S", np.sqrt, np.square)
    monkeypatch.setitem(stress_life.FORMS, "root", form)
    # The table was read when the package was imported.
    monkeypatch.setattr(curves, "CALIBRATED_FORMS", [*curves.CALIBRATED_FORMS, "root"])
    stress = np.repeat(np.geomspace(100, 700, 6), 6)
    life = 11 - 0.3 * np.sqrt(stress) + 0.05 * np.random.default_rng(0).standard_normal(len(stress))
    tests = pd.DataFrame({"peak_stress_mpa": stress, "log10_cycles": life, "r_ratio": 0.1})
    fit = bladerisk.calibrate(tests, "average", rivals="basquin, root", draws=800, chains=2)
    assert fit.facts["comparison"]["root"]["weight"] > 0.99
    least_squares = np.polyfit(-np.sqrt(stress), life, 1)
    for name, value in zip(("slope[root]", "log10_intercept[root]"), least_squares, strict=True):
        assert fit[name].mean() == pytest.approx(value, abs=0.15 * fit[name].std())
    assert "root: log10 N = log10_intercept - slope sqrt S + scatter z" in str(fit)
    assert fit.outputs["sn"][1]["form"] == "root"
