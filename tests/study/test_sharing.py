"""A study solves its curve once, counts every call, and keeps the maps of its posteriors."""

import pickle
from dataclasses import replace

import numpy as np
from bladerisk import Draws, load_study
from bladerisk.study.map_cache import _digest, keep_map
from bladerisk.study.pipeline import _is_same


def test_the_curve_is_solved_once_and_every_call_is_counted_by_its_purpose():
    calls = []

    def life(strength, load, stress_scale):
        calls.append(len(strength))
        return 100 * (strength / (load * stress_scale)) ** 8 * 8

    lognormal = {"dist": "lognormal", "median": 1.0, "log_sd": 0.1}
    inputs = {"strength": lognormal, "load": lognormal | {"kind": "epistemic"}}
    tables = {"propagation": {"target_cov": 0.03}, "system": {"target_cov": 0.1}}
    study = load_study({"chain": "function", "function": life, "years": 20, "inputs": inputs} | tables)
    study.life()
    calls.clear()
    curve, spent = study.failure_curve(), study.case().calls
    assert spent["curve"] + spent["band"] == curve.calls
    results = study.run()
    assert spent["curve"] + spent["band"] == curve.calls
    assert results.curve.samples is curve.samples is results.decisions["system"].reliability.blade.samples
    assert set(spent) == {"curve", "band", "system", "what-ifs", "sensitivity"}
    assert 0 <= sum(calls) - spent.total() < 5  # single lives at the means are not sampling


def test_a_comparison_that_changes_nothing_is_the_study_itself():
    chain = load_study("thesis-blade").model().chain
    copy = chain.model_copy(update={"rotor": chain.rotor.model_copy(), "stress_scale": np.ones(1)})
    assert _is_same(copy, chain)
    assert not _is_same(copy.model_copy(update={"stress_scale": np.array([1.1])}), chain)


def test_a_stored_map_is_the_fitted_one_and_a_bad_file_is_passed_over(tmp_path, monkeypatch):
    monkeypatch.setenv("BLADERISK_CACHE", str(tmp_path))
    (tmp_path / "posteriors").mkdir()
    rng = np.random.default_rng(0)
    scatter = rng.lognormal(0, 0.3, 4000)
    fitted = Draws({"scatter": scatter, "mean": scatter * rng.standard_normal(4000)})
    u = rng.standard_normal((50, 2))

    def gives_the_same(draws):
        keep_map(draws)
        return np.array_equal(draws.to_physical(u)["mean"], fitted.to_physical(u)["mean"])

    keep_map(fitted)
    (path,) = tmp_path.glob("posteriors/*.map")
    with monkeypatch.context() as patch:
        patch.delattr("bladerisk.propagation.inputs.posterior_draws.fit_rosenblatt")
        assert gives_the_same(replace(fitted))
    path.write_bytes(path.read_bytes()[:100])
    foreign = pickle.dumps(print)
    path.with_stem(f"{path.stem.split('-')[0]}-{_digest(foreign)}").write_bytes(foreign)
    assert gives_the_same(replace(fitted))
    assert not gives_the_same(Draws({"scatter": scatter, "mean": 2 * fitted.columns["mean"]}))
