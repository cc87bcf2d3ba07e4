"""Print the table of methods in studies.md: `python docs/compare_methods.py [SEED]`. It takes some minutes."""

import sys
import time

import twin
from twin.study.definition import METHODS, PAPERS_BOUNDS


def main(seed: str = "1") -> None:
    plan = twin.load(values={"run.seed": seed})
    fine = twin.optimize(plan, PAPERS_BOUNDS, method="grid", max_evaluations=13**2)
    most = fine.best.mean("secure_key_bits")
    print(
        f"Fine grid: {most:,} bits at {fine.best.parameters}; confirmed {fine.confirmed.mean('secure_key_bits'):,.0f}"
    )
    for method in METHODS:
        started = time.perf_counter()
        study = twin.optimize(plan, PAPERS_BOUNDS, method=method)
        keys = [point.mean("secure_key_bits") or 0 for point in study.points]
        needed = next((count for count, key in enumerate(keys, 1) if key >= 0.97 * most), "never")
        confirmed = study.confirmed.mean("secure_key_bits") / fine.confirmed.mean("secure_key_bits")
        shares = f"{100 * max(keys) / most:.1f} % | {100 * confirmed:.1f} %"
        print(f"| `{method}` | {needed} | {len(keys)} | {shares} | {time.perf_counter() - started:.0f} s |", flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
