"""How often each interval holds the true B10 at 130 °C, in simulated tests like the motorettes'.

Usage: python benchmarks/interval_coverage.py [REPLICATES]. It prints the table in docs/methods.md.
"""

import sys
import warnings

import numpy as np

import accelife as al

USE = {"temp_c": 130}
END_OF_TEST = {150: 8064, 170: 5448, 190: 1680, 220: 528}
RESAMPLES = 399


def main(replicates: int) -> None:
    warnings.simplefilter("ignore", al.AccelifeWarning)
    model = al.Model("weibull", al.ConstantStress({"temp_c": "arrhenius"}))
    real = al.mle(model, al.read("motorettes"), interval="wald")
    parameters, truth = real.summary().estimate.to_dict(), real.b_life(10, USE).estimate
    groups = [al.Group(al.scheme("type-i", n=10, t=end), {"temp_c": temp}) for temp, end in END_OF_TEST.items()]

    limits: dict[str, list[tuple[float, float]]] = {interval: [] for interval in al.Fit.intervals}
    for seed in range(replicates):
        # The refits get a seed of their own, so that they do not reuse the sample's random numbers.
        fit = al.mle(model, al.simulate(model, parameters, groups, seed), resamples=RESAMPLES, seed=replicates + seed)
        for interval, found in limits.items():
            life = fit.b_life(10, USE, interval=interval)
            found.append((life.lower, life.upper))

    print("| interval | covers | lower limit too high | upper limit too low | no interval | median width, hours |")
    print("|---|---|---|---|---|---|")
    for interval, found in limits.items():
        lower, upper = np.transpose(found)
        shares = [(lower <= truth) & (truth <= upper), lower > truth, upper < truth, np.isnan(lower + upper)]
        cells = " | ".join(f"{share.mean():.1%}" for share in shares)
        print(f"| `{interval}` | {cells} | {np.nanmedian(upper - lower):,.0f} |")
    print(f"\n{replicates} tests; the standard error of a coverage near 95% is {np.sqrt(0.0475 / replicates):.1%}.")


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 1000)
