"""Describe the public interface as plain data. Run it on a release to record that release's promises:

python tests/interface/surface.py > tests/fixtures/interface-VERSION.json
"""

import dataclasses
import inspect
import json
import typing
from collections.abc import Mapping
from importlib import import_module
from pathlib import Path

import bladerisk
import pandas as pd
import typer
from bladerisk.cli.commands import app
from bladerisk.study import settings
from bladerisk.study.documents import read_document, shipped_cards, shipped_studies
from pydantic import BaseModel
from scipy.stats import lognorm, norm

FIXTURES = Path(__file__).resolve().parents[1] / "fixtures"
BY_MODULE = {
    "errors": ["AnalysisError", "InputError"],
    "cli": ["main"],
    "propagation.distributions": ["distribution"],
    "propagation.sweep": ["sweep"],
    "readers.coupons": ["read_coupons", "read_strengths"],
    "readers.workbooks": ["list_materials"],
    "readers.currents": ["read_currents", "read_site"],
    "readers.loads": ["read_cycles", "read_history"],
    "readers.aerodyn": ["read_rotor"],
    "calibration.library.build": ["build_library"],
    "core.roles": ["environment", "load", "resistance"],
    "propagation.inputs.quantities": ["default"],
    "study.results": ["load_results"],
}
# By the paths that releases gave them. The nine modules that 0.2 moved are here under both names.
EXTENSION_POINTS = {
    "calibration.base": "Calibration CalibrationOptions Findings Observed Part parameter population",
    "calibration.compat": "pymc",
    "calibration.inference.compat": "pymc",
    "calibration.inference.problem": "Problem",
    "calibration.inference.sampler": "Fit NutsSampler",
    "calibration.library.build": "LibraryFit",
    "calibration.problem": "Problem",
    "calibration.registry": "MODELS calibrate options_of prepare",
    "calibration.sampling": "Fit Sampler",
    "chains.chain": "Chain",
    "chains.cycles": "Cycles",
    "chains.explaining": "quantity_table",
    "chains.hot_spot": "HotSpotChain MATERIAL_MODELS",
    "chains.quantities": "Fraction NonNegative Positive Real default",
    "chains.registry": "CHAINS",
    "core.errors": "AnalysisError InputError",
    "core.roles": "Role UNDECLARED MATERIAL COUPON_FIT FATIGUE_SCATTER MINER_SUM EXTRAPOLATION_ERROR "
    "RATIO_ERROR MINER_ERROR STATIC_STRENGTH SIZE_EFFECT STRESS_CONCENTRATION LOAD_MODEL",
    "core.schema": "KeyProblem Section",
    "core.types": "Array",
    "errors": "AnalysisError InputError",
    "materials.cycles": "Cycles",
    "physics.arrays": "Array",
    "physics.stress_life": "FORMS",
    "propagation.inputs.quantities": "Fraction NonNegative Positive Real default",
    "reporting.exhibits": "Chart Equation Panel Series Table",
    "reporting.result": "Result",
    "reporting.workings": "quantity_table",
    "schema": "KeyProblem Section",
    "study.results": "Results",
    "study.settings": "CHAINS",
}
# Classes that programs construct, and classes whose methods they call or override.
CONSTRUCTED = {
    "calibration.base": "Calibration Findings Observed Part",
    "calibration.problem": "Problem",
    "chains.cycles": "Cycles",
    "reporting.exhibits": "Chart Equation Panel Series Table",
}
INHERITED = {
    "calibration.base.Calibration": "fit run",
    "chains.chain.Chain": "lives life states extrapolation explain comparisons readings prepared",
    "chains.hot_spot.HotSpotChain": "cycles require_compression",
    "reporting.result.Result": "summary tables to_frame plot panel",
    "study.results.Results": "summary save",
}
METHODS = {
    "Study": "with_values run check life failure_curve sensitivity design code_calibration inspection "
    "test_plan fleet system map sizing sweep posteriors model",
    "Posterior": "summary tables plot save predict to_arviz",
    "Inputs": "to_physical means",
    "Model": "life lives nominal states",
}
# Results hold these for their reports. They stay, but what is inside them is no promise.
INTERNAL = ("definition", "cuts", "stated", "structure", "basis", "components", "items")
GIVEN = {"material": 1.3, "load": 1.1}
SISTERS = {"count": 10, "survived_years": 5}


def imported(path):
    module, _, name = path.rpartition(".")
    return getattr(import_module(f"bladerisk.{module}"), name)


def paths_of(names_by_module):
    return [f"{module}.{name}" for module, names in names_by_module.items() for name in names.split()]


def arguments(function):
    return [
        [name, argument.kind.name, None if argument.default is argument.empty else repr(argument.default)]
        for name, argument in inspect.signature(function).parameters.items()
    ]


def signatures():
    named = {name: getattr(bladerisk, name) for name in bladerisk.__all__}
    for module, names in BY_MODULE.items():
        named |= {f"{module}.{name}": getattr(import_module(f"bladerisk.{module}"), name) for name in names}
    named |= {path: imported(path) for path in paths_of(CONSTRUCTED)}
    owners = named | {path: imported(path) for path in INHERITED}
    owners["Model"] = type(bladerisk.load_study("own-function").model())
    for owner, names in (METHODS | INHERITED).items():
        named |= {f"{owner}.{name}": getattr(owners[owner], name) for name in names.split()}
    # Users get a Study from load_study, and an InputError has the signature of a built-in.
    return {
        name: [] if name.endswith(("Study", "InputError")) else arguments(value)
        for name, value in named.items()
    }


def commands():
    return {
        name: {
            parameter.opts[0]: [parameter.required, str(parameter.default)] for parameter in command.params
        }
        for name, command in typer.main.get_command(app).commands.items()
    }


def keys_of(annotation, prefix=""):
    """Dotted keys under a table, and `key=word` for each word that a key takes."""
    if typing.get_origin(annotation) is typing.Literal:
        return {f"{prefix[:-1]}={word}" for word in typing.get_args(annotation)}
    if getattr(annotation, "__name__", "") == "Material" and prefix.startswith("materials."):
        from bladerisk.chains.hot_spot import MATERIAL_MODELS

        return set().union(*(keys_of(model, prefix) for model in MATERIAL_MODELS.values()))
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        found = set()
        for name, field in annotation.model_fields.items():
            found |= {prefix + name} | keys_of(field.annotation, f"{prefix}{name}.")
        return found
    return set().union(*(keys_of(part, prefix) for part in typing.get_args(annotation)))


def study_keys():
    from bladerisk.calibration.registry import MODELS, options_of
    from bladerisk.chains.hot_spot import MATERIAL_MODELS

    tables = {"study": settings.Settings}
    tables |= {f"chain {name}": settings.imported(place) for name, place in settings.CHAINS.items()}
    tables |= {name: settings.imported(place) for name, place in settings.DECISIONS.items()}
    tables["inspection of a farm"] = settings.imported(settings.FARM_INSPECTION)
    tables |= {f"material {name}": material for name, material in MATERIAL_MODELS.items()}
    tables |= {f"calibration {name}": options_of(name) for name in MODELS}
    return {name: sorted(keys_of(table)) for name, table in tables.items()}


def values_of(node, prefix=""):
    """A document's input values by dotted name, without its prose."""
    if not isinstance(node, dict):
        return {prefix[:-1]: node}
    parts = (values_of(value, f"{prefix}{key}.") for key, value in node.items())
    prose = ("title", "description", "source")
    return {key: value for part in parts for key, value in part.items() if not key.endswith(prose)}


def shipped():
    files = {f"study {name}": path for name, path in shipped_studies().items()}
    files |= {f"card {name}": path for name, path in shipped_cards().items()}
    values = {name: values_of(read_document(path)) for name, path in files.items()}
    return json.loads(json.dumps(values, default=str))  # dates as text


def importable():
    """The extension points by path, each with its entries if it is a registry."""
    values = {path: imported(path) for path in paths_of(EXTENSION_POINTS)}
    return {path: sorted(value) if isinstance(value, Mapping) else [] for path, value in values.items()}


def results():
    """A rough result of every kind, by the public call that gives it."""
    load, rough = bladerisk.load_study, {"propagation.target_cov": 0.3}
    tidal = load(FIXTURES / "study-format-1.toml", rough)
    bolt, root = load("own-function", rough), load("cracked-root", rough)
    blade = load(FIXTURES / "release-0.2.0/blade.toml")
    years = {"years": lognorm(1, scale=400)}
    trials = pd.DataFrame({"size": [2, 8], "hits": [10, 45], "trials": [50, 50]})
    gauges = {"measure": "hotspot.ply_drop.moment_share", "error_sd": 0.1, "cost": 5000}
    family = [{"label": "As built"}, {"label": "Longer life", "changes": {"years": 30}}]
    survey = {
        "detection": {"median": 0.3, "log_sd": 0.6},
        "costs": {"inspection": 2e3, "repair": 4e4, "failure": 6e5},
    }
    log = {"log": str(FIXTURES / "release-0.2.0/inspection-log.csv"), "as_of": "2026-06-01"}
    worn = bolt.with_values({"stress_scale": 1.3, "years": 12})
    return {
        "Study.run()": tidal.run(),
        "Study.check()": bolt.check(),
        "Study.life()": tidal.life(),
        "Study.model()": bolt.model(),
        "Study.failure_curve()": bolt.failure_curve(),
        "Study.failure_curve(form)": bolt.failure_curve(method="form", band=False),
        "Study.sensitivity()": bolt.sensitivity(),
        "Study.design()": tidal.design(betas=[3], more_coupons=[2], given=GIVEN, samples=1024),
        "Study.code_calibration()": root.code_calibration(designs=family, samples=1024),
        "Study.inspection()": worn.inspection(**survey, clean_years=3, sisters=SISTERS, samples=4096),
        "Study.inspection(log)": worn.inspection(**survey, **log, samples=1024),
        "Study.test_plan()": root.test_plan(options=[gauges], samples=2048, outcomes=64),
        "Study.fleet()": bolt.fleet(blades={"count": 300, "survived_years": 20}, samples=512),
        "Study.system()": bolt.system(blades=3, rotors=4, target_cov=0.3),
        "Study.map()": blade.map(),
        "Study.sizing()": blade.sizing(layers="skin"),
        "Study.sweep()": bolt.sweep({"stress_scale": [1.5]}),
        "load_posterior()": bladerisk.load_posterior(FIXTURES / "posterior-format-2.nc"),
        "blade_sections()": bladerisk.blade_sections("windIO:IEA-22-280-RWT.yaml", [0.3]),
        "fit_detection()": bladerisk.fit_detection(trials),
        "failure_probability()": bladerisk.failure_probability(lambda x: 3 - x, {"x": norm()}),
        "polynomial_chaos()": bladerisk.polynomial_chaos(lambda years: years, years, years=20),
        "system_reliability()": bladerisk.system_reliability(
            {"root": bladerisk.HotSpot(lambda years: years, years)}, 20, blades=3
        ),
    }


def is_ours(value):
    return type(value).__module__.startswith("bladerisk.") and not hasattr(value, "dtype")


def records_in(value):
    """The value itself if it is a record of ours, or else those in a sequence or mapping, however deep."""
    if isinstance(value, Mapping):
        value = list(value.values())
    if isinstance(value, list | tuple) and not is_ours(value):
        return [record for item in value for record in records_in(item)]
    return [value] if is_ours(value) and not isinstance(value, str) else []


def at_route(examples, route):
    """The records at a route such as "Study.run().curve.band"."""
    call, _, names = route.partition(")")
    records = [examples[f"{call})"]]
    for name in names.split(".")[1:]:
        records = records_in([getattr(record, name, None) for record in records])
    return records


def promised_names(record):
    """All that is public in a result, and the data of a record inside one."""
    kind = type(record)
    if isinstance(record, BaseModel):
        return sorted(kind.model_fields)
    if hasattr(record, "nominal"):
        return sorted(["inputs", *METHODS["Model"].split()])
    is_plain = not dataclasses.is_dataclass(record)
    fields = (
        getattr(record, "__dict__", ()) if is_plain else (each.name for each in dataclasses.fields(record))
    )
    is_result = isinstance(record, imported("reporting.result.Result"))
    others = (name for name in dir(kind) if is_result or not callable(getattr(kind, name)))
    return sorted(name for name in {*fields, *others} if not name.startswith("_"))


def records():
    """The attributes of each result and of the records inside it, by route. A class is entered once."""
    examples = results()
    routes, entered, described = list(examples), set(), {}
    for route in routes:
        first, *others = at_route(examples, route)
        names = [name for name in promised_names(first) if all(hasattr(each, name) for each in others)]
        described[route] = names
        for name in (name for name in names if name not in INTERNAL):
            if (type(first), name) not in entered and at_route(examples, f"{route}.{name}"):
                entered.add((type(first), name))
                routes.append(f"{route}.{name}")
    return described


if __name__ == "__main__":
    parts = {"signatures": signatures, "commands": commands, "keys": study_keys, "shipped": shipped}
    parts |= {"importable": importable, "records": records}
    tables = []
    for name, part in parts.items():
        rows = (f"  {json.dumps(key)}: {json.dumps(value)}" for key, value in part().items())
        tables.append(f' "{name}": {{\n' + ",\n".join(rows) + "\n }")
    print("{\n" + ",\n".join(tables) + "\n}")
