"""Every speed figure in one run, as a Markdown table. Keep the machine otherwise idle."""

import argparse
import sys

import fits
import planning
import posteriors
import reading
import study
import survreg


def figure(value, unit=""):
    return "" if value is None else f"{float(f'{value:.3g}'):,g} {unit}".strip()


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--peers", default=sys.executable, help="a Python that has lifelines and surpyval")
    parts = {"fits": lambda: fits.run(arguments.peers), "posteriors": posteriors.run, "study": study.run}
    parts["reading"] = reading.run
    parts |= {"survreg": survreg.run}
    parts["planning"] = lambda: planning.run(arguments.peers)
    parser.add_argument("--only", choices=parts)
    arguments = parser.parse_args()
    print("| measure | accelife | other | ratio | target |\n|---|---|---|---|---|")
    for name in [arguments.only] if arguments.only else parts:
        for row in parts[name]():
            verdict = f"{row['target']}: {'met' if row['met'] else '**missed**'}" if row["target"] else ""
            figures = figure(row["ours"], row["unit"]), figure(row["other"], row["unit"]), figure(row["ratio"])
            print(f"| {' | '.join([row['name'], *figures, verdict])} |", flush=True)
