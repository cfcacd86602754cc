"""Lives a second of a study's chain, through the interface that every release has: chain_rate.py STUDY."""

import sys
import timeit

import bladerisk
import numpy as np

LIVES = 65_536

if __name__ == "__main__":
    model = bladerisk.load_study(sys.argv[1]).model()
    values = model.inputs.to_physical(np.random.default_rng(0).normal(size=(LIVES, model.inputs.dimension)))
    print(LIVES / min(timeit.repeat(lambda: model.life(**values), number=1, repeat=3)))
