"""Times pyRiemann's mean of one file. It is a process of its own because OpenBLAS picks its kernel on import."""

import json
import sys
import warnings

import numpy as np
from common import at_best_threads
from pyriemann.geometry.mean import mean_riemann

if __name__ == "__main__":
    warnings.simplefilter("ignore")
    stack = np.load(sys.argv[1])
    seconds, mean = at_best_threads(lambda: mean_riemann(stack))
    print(json.dumps([seconds, mean.tolist()]))
