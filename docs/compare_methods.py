"""Print the table of methods in studies.md: `python docs/compare_methods.py`. It takes some minutes."""

import twin
from twin.study.definition import METHODS, PAPERS_BOUNDS

KEY = "secure_key_bits"
STARTS = {"baseline": {}, "corner": {"source.signal_mean_photons": 0.2, "detectors.*.excess_bias_v": 2}}


def main() -> None:
    fine = twin.optimize(twin.load(), PAPERS_BOUNDS, method="grid", max_evaluations=13**2)
    most = fine.best.mean(KEY)
    print(f"Fine grid: {most:,} bits at {fine.best.parameters}; on fresh seeds {fine.confirmed.mean(KEY):,.0f}")
    for method in METHODS:
        for start, values in list(STARTS.items())[: 1 if method == "grid" else None]:
            study = twin.optimize(twin.load(values=values), PAPERS_BOUNDS, method=method)
            keys = [point.mean(KEY) or 0 for point in study.points]
            needed = next((count for count, key in enumerate(keys, 1) if key >= 0.97 * most), "never")
            shares = (max(keys) / most, study.confirmed.mean(KEY) / fine.confirmed.mean(KEY))
            cells = [f"`{method}`", start, needed, len(keys), *(f"{100 * share:.1f} %" for share in shares)]
            print("|", " | ".join(map(str, cells)), "|", flush=True)


if __name__ == "__main__":
    main()
