"""Every speed figure in one run, as a Markdown table. Keep the machine otherwise idle."""

import argparse
import sys

import fits
import planning
import posteriors
import reading
import study
import survreg

if __name__ == "__main__":
    parts = {
        "fits": lambda: fits.run(arguments.peers),
        "survreg": survreg.run,
        "reading": reading.run,
        "planning": lambda: planning.run(arguments.peers),
        "posteriors": posteriors.run,
        "study": study.run,
    }
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--peers", default=sys.executable, help="a Python that has lifelines and surpyval")
    parser.add_argument("--only", choices=parts)
    arguments = parser.parse_args()
    print("| measure | accelife | other | ratio |\n|---|---|---|---|")
    for name in [arguments.only] if arguments.only else parts:
        for row in parts[name]():
            print(row, flush=True)
