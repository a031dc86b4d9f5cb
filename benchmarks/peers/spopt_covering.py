"""Peer: spopt's MCLP or capacitated LSCP, with HiGHS. Usage: spopt_covering.py CASE.npz SECONDS."""

import json
import sys
import time

import numpy as np
import pulp
from spopt.locate import LSCP, MCLP

if __name__ == "__main__":
    case, start = dict(np.load(sys.argv[1])), time.perf_counter()
    distances, demand, radius = case["distances"], case["demand"], float(case["radius"])
    if "sites" in case:
        model = MCLP.from_cost_matrix(distances, demand, radius, int(case["sites"]))
    else:
        amounts = {"demand_quantity_arr": demand, "facility_capacity_arr": case["capacity"]}
        model = LSCP.from_cost_matrix(distances, radius, **amounts)
    built = time.perf_counter() - start
    solver = pulp.HiGHS(msg=False, timeLimit=float(sys.argv[2]), gapRel=0, threads=1)
    model.problem.solve(solver)
    value = (model.problem.objective.value() or 0) / (demand.sum() if "sites" in case else 1)
    status = "optimal" if model.problem.sol_status == pulp.LpSolutionOptimal else "stopped"
    seconds = time.perf_counter() - start
    print(json.dumps({"status": status, "value": value, "built": built, "seconds": seconds}))
