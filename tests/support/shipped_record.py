"""What a release gave for each shipped study, and how far later code may differ from it.

To record the installed code's answers, for some studies or for all:

python tests/support/shipped_record.py [--runs FOLDER] [STUDY ...]

With --runs, FOLDER/STUDY/results.json is read in place of a new run. Rebuild a record only for a new study,
or for a change of results that docs/upgrading.md lists.
"""

import argparse
import json
import math
from pathlib import Path

import numpy as np
from bladerisk import load_results, load_study
from bladerisk.study.documents import shipped_studies
from scipy.special import ndtri

FOLDER = Path(__file__).resolve().parents[1] / "fixtures" / "shipped"
# In standard errors of the difference. Of some 3,000 figures, normal errors would put one beyond it in fewer
# than one run in 100,000; the rest of the margin is for errors that are themselves estimates.
LIMIT = 6
ROUGHEST = (
    2  # a later run's error counts up to this many times the release's, so it cannot pass by being rough
)
ROWS, ROW_SD = 24, 1.5
# Where a result states no error. Side curves are sampled to 10%, and a posterior has 2,000 draws or more.
SIDE_COV, SIDE_BETA, POSTERIOR_BETA, POSTERIOR_DRAWS = 0.1, 0.04, 0.02, 2000
FARTHEST_BETA = 6


def life_tolerance(results):
    """A whole blade screens its places, and rounding can change which are kept."""
    return 0.01 if results["chain"] == "blade" else 1e-6


def figures(results):
    """Each sampled figure of a results.json by name, as (value, standard error)."""
    pairs = [*_main_figures(results)]
    for table, of_decision in DECISIONS.items():
        if table in results:
            pairs += ((f"{table}: {name}", *rest) for name, *rest in of_decision(results[table]))
    return {name: (value, error) for name, value, error in pairs if None not in (value, error)}


def _log(name, value, cov):
    return f"ln {name}", math.log(value) if value else None, cov


def _beta(name, pf, cov, floor=0.0):
    """A probability as beta, which keeps the comparison fair in the far tails."""
    if pf is None or cov is None:
        return name, None, None
    beta = float(np.clip(-ndtri(pf), -FARTHEST_BETA, FARTHEST_BETA))
    slope = min(pf, 0.5) * math.sqrt(2 * math.pi) * math.exp(max(beta, 0) ** 2 / 2)
    return f"beta of {name}", beta, math.hypot(cov * slope, floor)


def _by_year(name, values, covs, is_bound=None, every=1):
    for place in range(len(values) - 1, -1, -every):
        if not (is_bound and is_bound[place]):
            yield _log(f"{name} in year {place + 1}", values[place], covs[place] and max(covs[place], 1e-3))


def _main_figures(results):
    pf, verdict = results["pf"], results["verdict"]
    floor = POSTERIOR_BETA if results["calibrations"] else 0.005
    yield from _by_year("Pf", pf["cumulative"], pf["cov"], pf["is_bound"])
    yield from _by_year("annual Pf", pf["annual"], pf["annual_cov"], pf["is_bound"])
    basis, year = results["target"]["basis"], verdict["year"] - 1
    cov = pf["annual_cov" if basis == "annual" else "cov"][year]
    yield (
        "beta at the end",
        results["beta"]["cumulative"][-1],
        _beta("", pf["cumulative"][-1], pf["cov"][-1], 1e-3)[2],
    )
    if not {"inspection", "fleet"} & set(results):  # their verdicts are on the updated risk
        yield "least beta", verdict["beta"], _beta("", pf[basis][year], cov, 0.005)[2]
    for kind in ("cumulative", "annual") if pf["band"] else ():
        for edge, values in pf["band"][kind].items():
            yield _beta(f"the {edge} {kind} band", values[-1], pf["band"][f"{kind}_error"][edge][-1], floor)
    for step in (results["model_error"] or {}).get("steps", ()):
        yield _beta(f"Pf with {step['label']}", step["pf"], SIDE_COV / 2, floor)
        yield f"least beta with {step['label']}", min(step["beta"], FARTHEST_BETA), SIDE_BETA
    for topic, curves in results["comparisons"].items():
        for label, curve in curves.items():
            if not curve["pf"]["is_bound"][-1]:
                yield _log(f"Pf of {topic}: {label}", curve["pf"]["cumulative"][-1], curve["pf"]["cov"][-1])
    for order in ("first_order", "total") if results["sensitivity"] else ():
        for name, index in results["sensitivity"][order].items():
            error = math.hypot((index["upper"] - index["lower"]) / 3.92, 0.003)
            yield f"Sobol {order} of {name}", index["value"], error


def _design(design):
    cov = design["stress_scale_cov"]
    for key in ("stress_scale", "stress_factor", "material_factor", "load_factor"):
        yield _log(key, design[key], cov)
    # On life, an error of stress is larger by the slope of the S-N curve.
    slope = math.log(design["life_factor"]) / math.log(design["stress_factor"])
    yield _log("life_factor", design["life_factor"], cov * slope)
    yield "beta of the check", design["check"]["beta"], design["check"]["error"]
    if design["size"]:
        yield _log("required size", design["size"]["required"], design["size"]["cov"])
    for row in (*design["given"], *design["customary"]):
        yield f"beta with {row['label']}", row["beta"], row["error"]
    for row in design["by_target"]:
        yield _log(f"stress_factor for beta {row['beta']}", row["stress_factor"], row["cov"])
    for row in design["more_coupons"]:
        yield _log(f"stress_factor with {row['coupons']} coupons", row["stress_factor"], row["cov"])


def _code_calibration(code):
    cov = code["stress_factor_cov"]
    for key in ("stress_factor", "material_factor", "load_factor"):
        yield _log(key, code[key], cov)
    yield _log("life_factor", code["life_factor"], cov * math.log(code["life_factor"], code["stress_factor"]))
    for design in code["designs"]:
        for key in ("with_stress_factor", "with_life_factor"):
            yield f"beta of {design['label']} {key}", design[key]["beta"], design[key]["error"]


def _inspection(plan):
    if "blades" in plan:
        for blade in plan["blades"]:
            yield _log(f"annual Pf of {blade['turbine']} {blade['blade']}", blade["annual_pf"], blade["cov"])
        # The costs state no error. They are sums over the same risks, so they are no rougher than those.
        cov = min(blade["cov"] for blade in plan["blades"]) / 4
        yield from (_log(key, plan[key], cov) for key in ("present_cost", "present_cost_unattended"))
        return
    yield from _by_year("updated Pf", plan["updated_pf"], plan["updated_pf_cov"], plan["is_bound"], 5)
    for each in plan["plans"]:
        yield f"cost of {each['kind']}, {each['aim']}", each["cost"], each["cost_error"]


def _fleet(fleet):
    yield from _by_year("updated Pf", fleet["pf_after"], fleet["pf_after_cov"], every=5)
    for name, moved in fleet["inputs"].items():
        yield f"mean of {name}", moved["after"]["mean"], moved["error_of_mean"]


def _system(system):
    for name, curve in {"rotor": system["rotor"], "blade": system["blade"], **system["hot_spots"]}.items():
        yield from _by_year(f"Pf of {name}", curve["cumulative"], curve["cov"], curve["is_bound"], 10)
    farm = system["farm"]
    yield _log("any failure", farm["any_failure"][-1], farm["any_failure_cov"][-1])


def _test_plan(plan):
    yield _log("stress_factor", plan["stress_factor"], 0.007)  # as [design] states for the same blade
    for option in plan["options"]:
        yield f"gain of {option['label']}", option["gain"], option["error"]


def _map(failure_map):
    for material, grid in failure_map["beta"].items():
        yield f"least beta of {material}", float(np.nanmin(np.array(grid, float))), SIDE_BETA


DECISIONS = {
    "design": _design,
    "code_calibration": _code_calibration,
    "inspection": _inspection,
    "fleet": _fleet,
    "system": _system,
    "test_plan": _test_plan,
    "map": _map,
}


def findings(results):
    """What a run says in words."""
    words = {"status": results["status"], "outcome": results["verdict"]["outcome"]}
    words["governing mode"] = results["life"]["governing_mode"]
    if "map" in results:
        words["layer that fails first"] = results["map"]["regions"][0]["layer"]
    return words


def differences(record, results):
    """Each recorded figure that a run lacks, or gives beyond the errors of both."""
    today, problems = figures(results), []
    for name, (value, error) in record["figures"].items():
        if name not in today:
            problems.append(f"{name} is missing")
            continue
        new, new_error = today[name]
        allowed = LIMIT * math.hypot(error, min(new_error, ROUGHEST * error))
        if not abs(new - value) <= allowed:
            problems.append(f"{name} is {new:.5g}, not {value:.5g} ± {allowed:.2g}")
    return problems


def prior_model(study):
    """A fleet's record changes the inputs' distributions and not the chain, and takes long to weigh."""
    return (
        study.with_values({"fleet": None}).model()
        if "fleet" in study.check().definition.decisions
        else study.model()
    )


def lives_at(model, rows):
    """By mode. An input that the rows do not name is at its mean."""
    lives = model.lives(**model.inputs.means() | {name: np.array(each) for name, each in rows.items()})
    return {mode: each.tolist() for mode, each in lives.items()}


def record_of(name, results):
    study = load_study(name)
    model = prior_model(study)
    u = ROW_SD * np.random.default_rng(0).standard_normal((ROWS - 1, model.inputs.dimension))
    means = model.inputs.means()
    rows = {key: _rounded([means[key], *values], 7) for key, values in model.inputs.to_physical(u).items()}
    recorded = {key: pair for key, pair in figures(results).items() if "Sobol" not in key or pair[0] > 0.03}
    return {
        "findings": findings(results),
        "life": {"modes": results["life"]["modes"], "log_error": _life_error(study, results)},
        "figures": {
            key: [_rounded(value, 6), _rounded(error, 3)] for key, (value, error) in recorded.items()
        },
        "rows": rows,
        "lives": {mode: _rounded(each, 9) for mode, each in lives_at(model, rows).items()},
    }


def _life_error(study, results):
    """The standard error of ln life at the inputs' means, where those are means of a sample."""
    model = study.model()
    draws = {
        f"{table}.{parameter}": values[:: len(values) // 100][:100]
        for table, posterior in study.posteriors().items()
        for parameter, values in posterior.draws.items()
    }
    means = model.inputs.means()
    errors = [0.0]
    if sampled := {key: values for key, values in draws.items() if key in means}:
        errors.append(np.log(model.life(**means | sampled)).std() / math.sqrt(POSTERIOR_DRAWS))
    for key, moved in results.get("fleet", {}).get("inputs", {}).items():
        lives = model.life(**means | {key: means[key] + np.array([0, moved["error_of_mean"]])})
        errors.append(math.log(lives[1] / lives[0]))
    return _rounded(math.hypot(*errors), 3)


def _rounded(value, digits):
    if isinstance(value, list):
        return [_rounded(each, digits) for each in value]
    return None if value == math.inf else float(f"{value:.{digits}g}")  # JSON has no life without end


def read(name):
    return json.loads((FOLDER / f"{name}.json").read_text(encoding="utf-8"))


def write(name, record):
    tables = []
    for title, table in record.items():
        rows = [f"  {json.dumps(key)}: {json.dumps(value, allow_nan=False)}" for key, value in table.items()]
        tables.append(f' "{title}": {{\n' + ",\n".join(rows) + "\n }")
    FOLDER.mkdir(exist_ok=True)
    (FOLDER / f"{name}.json").write_text("{\n" + ",\n".join(tables) + "\n}\n", encoding="utf-8")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("studies", nargs="*")
    parser.add_argument("--runs", type=Path)
    given = parser.parse_args()
    for name in given.studies or shipped_studies():
        write(
            name,
            record_of(
                name, load_results(given.runs / name) if given.runs else load_study(name).run().summary()
            ),
        )
