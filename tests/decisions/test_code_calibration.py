import json

import numpy as np
import pytest
from bladerisk import InputError

# Strength spread, slope and weight.
FAMILY = [(0.05, 6.0, 1.0), (0.12, 8.0, 2.0), (0.2, 12.0, 1.0)]
SPREADS = np.hypot([sd for sd, _, _ in FAMILY], 0.09)
WEIGHTS = np.array([weight for *_, weight in FAMILY]) / 4
# What taking means for the characteristic values is worth, in log stress.
HELD = (0.09**2 - np.array([sd for sd, _, _ in FAMILY]) ** 2) / 2


def calibrated(lognormal, **keys):
    designs = [
        {
            "label": f"sd {sd}",
            "weight": weight,
            "changes": {"inputs": {"strength": {"log_sd": sd}, "slope": slope}},
        }
        for sd, slope, weight in FAMILY
    ]
    return lognormal().code_calibration(designs=designs, basis="cumulative", samples=8192, **keys)


def test_the_common_factors_are_those_of_weighted_least_squares(lognormal):
    result = calibrated(lognormal)
    wanted = 3.3 - HELD / SPREADS
    log_factor = (WEIGHTS * wanted / SPREADS).sum() / (WEIGHTS / SPREADS**2).sum()
    per_log_life = 1 / (SPREADS * [slope for _, slope, _ in FAMILY])
    log_life_factor = (WEIGHTS * wanted * per_log_life).sum() / (WEIGHTS * per_log_life**2).sum()
    assert result.stress_factor == pytest.approx(np.exp(log_factor), rel=5e-3)
    assert result.life_factor == pytest.approx(np.exp(log_life_factor), rel=0.04)
    betas = (np.log(result.stress_factor) + HELD) / SPREADS
    assert [one.with_stress_factor.beta for one in result.designs] == pytest.approx(betas, abs=0.03)
    assert result.spread()["lowest"] == pytest.approx(betas.min(), abs=0.03)
    assert any(warning.code == "unlike-designs" for warning in result.warnings)
    json.dumps(result.summary(), allow_nan=False)
    assert "Life_k" in str(result)


def test_by_the_lowest_rule_no_design_falls_below_the_target(lognormal):
    assert calibrated(lognormal, rule="lowest").spread()["lowest"] == pytest.approx(3.3, abs=0.03)


def test_a_bad_change_names_its_design(lognormal):
    designs = [{"label": "A"}, {"label": "B", "changes": {"inputs.slop": 3}}]
    with pytest.raises(InputError, match=r"designs\.2 \(B\)"):
        lognormal().code_calibration(designs=designs)
