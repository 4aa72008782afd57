"""OptiWindNet's lengths for one farm, JSON in and out, so that it can run in an environment of its own."""

import json
import sys
from importlib.metadata import version

import numpy as np
from optiwindnet.api import EWRouter, HGSRouter, MILPRouter, WindFarmNetwork


def main() -> None:
    question = json.load(sys.stdin)
    farm = WindFarmNetwork(question["limit"], np.array(question["turbines"]), np.zeros((1, 2)))
    lengths = []
    for router in (EWRouter(), HGSRouter(time_limit=5, seed=0), MILPRouter("ortools.cp_sat", 45, mip_gap=1e-4)):
        farm.optimize(router=router)
        lengths.append(float(farm.length()))
    print(json.dumps({"version": version("optiwindnet"), "heuristic_m": lengths[0], "best_m": min(lengths)}))


if __name__ == "__main__":
    main()
