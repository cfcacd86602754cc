"""Lives a second of each chain on one core, beside a plain implementation: `python benchmarks/chains.py`.

With `--jumps`, the error of the progressive-damage chain's cycle jumps over random lay-ups and loads instead.
"""

import sys
import time

import bladerisk
import numpy as np
import plain_chains
from common import print_table
from threadpoolctl import threadpool_limits

# Study, target, lives to time, the plain implementation, and the lives that it is given.
CHAINS = [
    ("tidal", 200_000, 100_000, plain_chains.tidal, 200),
    ("load-sources", 100_000, 100_000, plain_chains.tidal, 200),
    ("tidal-blade", None, 10_000, None, 20),
    ("iea-22mw", None, 10_000, None, 20),
    ("thesis-blade", 200_000, 100_000, None, 200),
    ("cracked-root", None, 1_000_000, None, 200),
    ("ply-by-ply", 10_000, 20_000, plain_chains.ply_by_ply, 8),
    ("glare", 200, 500, plain_chains.glare, 20),
    ("progressive-damage", 100, 500, plain_chains.progressive_damage, 4),
]


def timed(work):
    start = time.process_time()
    return work(), time.process_time() - start


def speed_row(study, target, count, plain, few):
    model = bladerisk.load_study(study).model()
    values = model.inputs.to_physical(np.random.default_rng(0).normal(size=(count, model.inputs.dimension)))
    singles = [model.bind({name: each[index] for name, each in values.items()}) for index in range(few)]
    singles[0].life()  # Compiles, or loads what was compiled.
    lives, seconds = min((timed(lambda: model.life(**values)) for _ in range(3)), key=lambda run: run[1])
    one_life = plain or (lambda chain: chain.life()[0])
    expected, plain_seconds = timed(lambda: np.array([one_life(chain) for chain in singles]))
    difference = f"{np.abs(lives[:few] / expected - 1).max():.2%}" if plain else "same code, a life a call"
    speeds = f"{count / seconds:,.0f}", f"{few / plain_seconds:,.1f}"
    return study, model.inputs.dimension, f"{target:,}" if target else "", *speeds, difference


def random_laminate(random):
    angles = random.choice([0, 0, 15, 30, 45, 45, 60, 90, 90], random.integers(1, 5))
    direction = random.normal(size=3) * [1, random.random() < 0.4, 0.4 * (random.random() < 0.4)]
    stresses = dict(zip(("x", "y", "xy"), (direction / np.linalg.norm(direction)).tolist(), strict=True))
    return {
        "chain": "progressive-damage",
        "years": 20,
        "load": {f"stress_{axis}_mpa": each for axis, each in stresses.items()}
        | {"r_ratio": float(random.choice([0, 0.1, 0.5])), "cycles_per_year": 1},
        "material": {
            "card": "damage-glass-epoxy",
            "layup": "/".join(f"±{angle}" if random.random() < 0.7 else str(angle) for angle in angles),
        },
    }


def jump_errors():
    random, errors = np.random.default_rng(0), []
    for _ in range(200):
        study = random_laminate(random)
        values = {f"material.{part}_scatter_z": 2 * random.normal(size=15) for part in ("fibre", "matrix")}
        values["stress_scale"] = np.exp(random.uniform(np.log(20), np.log(400), 15))
        usual, fine = (
            bladerisk.load_study(each).model().life(**values) for each in (study, study | {"jump": 0.001})
        )
        fatigued = (fine > 10) & (fine < 1e12)
        errors += np.abs(usual[fatigued] / fine[fatigued] - 1).tolist()
    row = [len(errors), *(f"{each:.3%}" for each in np.quantile(errors, [0.5, 0.99, 1]))]
    print_table(["Lives of 10 to 1e12 cycles", "Median error", "99th percentile", "Greatest"], [row])


if __name__ == "__main__":
    with threadpool_limits(1):
        if "--jumps" in sys.argv:
            jump_errors()
        else:
            columns = ["Study", "Inputs", "Target", "Lives a second", "Plain", "Greatest difference in life"]
            print_table(columns, (speed_row(*chain) for chain in CHAINS))
