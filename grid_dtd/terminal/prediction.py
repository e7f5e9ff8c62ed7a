"""The summaries of `evaluate` and `calibrate`, as plain text."""

from grid_dtd.prediction.backtest import Backtest
from grid_dtd.prediction.evaluation import Evaluation
from grid_dtd.prediction.model import Model
from grid_dtd.terminal.layout import block, findings, table


def evaluation_summary(evaluation: Evaluation) -> str:
    found, measures = evaluation.sample.tally.to_json(), evaluation.table
    rows = [
        [
            name,
            f"{row['ar']:.3f}",
            f"{row['ar_low']:.3f} to {row['ar_high']:.3f}",
            f"{row['difference']:+.3f} ± {row['difference_se']:.3f}" if position else "",
            f"{row['first_decile']:.0%}",
        ]
        for position, (name, row) in enumerate(measures.iterrows())
    ]
    header = ["result", "accuracy ratio", "95% interval", f"less {measures.index[0]}'s, ± se"]
    if len(rows) == 1:
        header[-1] = ""
    shares = (
        [name, *(f"{share:.0%}" for share in deciles["share"])]
        for name, deciles in evaluation.deciles.items()
    )
    return "\n".join(
        [
            *block("Assumed", found["notes"]),
            *findings(found),
            *block(
                "Share of the defaulting rows in each month's deciles, riskiest first",
                table(["result", *map(str, range(1, 11))], shares, text_columns=1),
            ),
            *block(
                f"Ranking by {evaluation.score}: {evaluation.extent}",
                table([*header, "in the first decile"], rows, text_columns=1),
            ),
        ]
    )


def calibration_summary(model: Model, fitted: Backtest, tested: Backtest | str) -> str:
    """`tested` is the walk-forward test, or why there is none."""
    summary, coefficients = model.summary, model.coefficients.query("part == 'default'")
    rows = (
        [month, *(f"{b:.3f} ({se:.3f})" for b, se in terms[["estimate", "se"]].to_numpy())]
        for month, terms in coefficients.groupby("month")
    )
    title = (
        f"Default intensity, with errors clustered by firm: {summary['rows']:,} rows from "
        f"{summary['first_month']}, and {summary['defaulters']:,} defaulting firms"
    )
    header = ["month ahead", *coefficients["term"].unique()]
    return "\n".join(
        [
            *block("Assumed", summary["notes"]),
            *findings(summary),
            *block(title, table(header, rows, text_columns=0)),
            f"{fitted!r}\n",
            *([tested, ""] if isinstance(tested, str) else _walk_forward(tested)),
        ]
    )


def _walk_forward(tested: Backtest) -> list[str]:
    deciles = tested.deciles
    rows = [
        ["expected", *(f"{value:,.1f}" for value in deciles["expected"])],
        ["observed", *(f"{value:,}" for value in deciles["default_rows"])],
    ]
    by_decile = table(["decile", *map(str, deciles.index)], rows, text_columns=1)
    skipped = (f"{cutoff}: {why}" for cutoff, why in tested.skipped.items())
    return [
        *block("Cutoffs that give no forecast", skipped),
        repr(tested),
        *(f"  {line}" for line in by_decile),
        "",
    ]
