"""Both variants of RDEx-CMOP on SDC1–15, beside the paper's means and the reference runs."""

import numpy as np
from common import (
    against_reference,
    feasible_means,
    final_igds,
    paper_means,
    show,
)
from paper_protocol import protocol_parser, run_protocol
from scipy.stats import gmean

VARIANTS = {"rdex": "released", "rdex-paper": "paper"}


def main() -> None:
    options = protocol_parser(__doc__).parse_args()
    results = run_protocol(list(VARIANTS), options, options.runs)
    published = paper_means("rdex")
    for name, variant in VARIANTS.items():
        igds = final_igds(results, name)
        table = against_reference(igds, variant)
        table.insert(0, "paper's mean", published)
        table.insert(1, "mean", feasible_means(igds))
        table["infeasible runs"] = np.isinf(igds).sum(axis=1)
        show(f'Final IGD, variant="{variant}", {options.runs} runs', table)
        print(f"problems that differ from the reference: {table['differs'].sum()}")
        ratios = (table["mean"] / published).dropna()
        print(f"ratio of our means to the paper's: {gmean(ratios):.2f} ({len(ratios)} problems)")


if __name__ == "__main__":
    main()
