"""scikit-learn's Lasso without an intercept.

DATA L1 whole TOL                     solves once and prints the objective
DATA L1 solve OPTIMUM ACCURACY RUNS   times the solve at the loosest tolerance that is
                                      accurate enough: tolerance, error, wall, CPU
"""
import json
import statistics
import sys
import time

from sklearn.datasets import load_svmlight_file
from sklearn.linear_model import Lasso

x, y = load_svmlight_file(sys.argv[1])
x, l1 = x.tocsc(), float(sys.argv[2])


def solve(tol):
    wall, cpu = time.perf_counter(), time.process_time()
    w = Lasso(alpha=l1, fit_intercept=False, tol=tol, max_iter=100000, copy_X=False).fit(x, y).coef_
    wall, cpu = time.perf_counter() - wall, time.process_time() - cpu
    return ((x @ w - y) ** 2).mean() / 2 + l1 * abs(w).sum(), wall, cpu


if sys.argv[3] == "whole":
    print(json.dumps({"objective": solve(float(sys.argv[4]))[0]}))
else:
    optimum, accuracy, runs = float(sys.argv[4]), float(sys.argv[5]), int(sys.argv[6])
    for tol in (float(f"{digit}e-{power}") for power in range(2, 10) for digit in (3, 1)):
        excess = solve(tol)[0] / optimum - 1
        if excess <= accuracy:
            _, wall, cpu = map(statistics.median, zip(*(solve(tol) for _ in range(runs))))
            print(tol, excess, wall, cpu)
            break
