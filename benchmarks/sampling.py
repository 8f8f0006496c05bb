"""The diagnostics of `sample` with its defaults, on the papers' cases and the whole catalogue."""

import argparse
import time
import warnings

import pm_lifedist as pml

PAPERS = {
    "Topp-Leone": ["led_58"],
    "ETIITLHL": ["weeks_50", "repairable_30"],
    "HLUG-TI": ["devices_30"],
    "T-UEHL": ["led_58"],
    "TIIEHL-TL-WL": ["chemotherapy_45", "kevlar_101", "components_50"],
    "Weibull": ["generator_fans", "part_cracks"],
    "scaled(TIIEHL-TL-WL)": ["generator_fans", "part_cracks"],
}


def report(label, name, data, seed):
    fixed = {"m": 3} if "m" in pml.family(label).parameter_names else None
    started = time.perf_counter()
    posterior = pml.sample(data, label, fixed=fixed, seed=seed, progress=False)
    seconds, summary = time.perf_counter() - started, posterior.summary()
    r_hat, ess = summary["r_hat"].max(), summary["ess_bulk"].min()
    rate = 1000 * ess / int(posterior.idata["sample_stats"]["n_steps"].sum())
    holds = r_hat <= 1.01 and ess >= 400 and not posterior.divergences
    print(
        f"{label:22}{name:17}R-hat {r_hat:.3f}  bulk ESS {ess:5.0f}  divergences "
        f"{posterior.divergences:2}  ESS/1000 gradients {rate:4.0f}  {seconds:5.1f} s  "
        f"{'ok' if holds else 'FALLS SHORT'} {'; '.join(posterior.problems)}",
        flush=True,
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--milk", help="a CSV file of the milk data, which are not bundled")
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--papers-only", action="store_true")
    options = parser.parse_args()
    warnings.simplefilter("ignore", pml.SamplingWarning)  # Each line shows them.
    cases = [(label, name) for label, names in PAPERS.items() for name in names]
    if not options.papers_only:
        cases += [
            (f, "led_58" if pml.family(f).is_bounded else "repairable_30") for f in pml.families()
        ]
    if options.milk:
        report("HLUG-TI", "milk_107", pml.read_lifetimes(options.milk), options.seed)
    for label, name in dict.fromkeys(cases):
        report(label, name, pml.datasets.load(name), options.seed)


if __name__ == "__main__":
    main()
