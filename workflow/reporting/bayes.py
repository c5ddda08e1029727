"""The report's sections on a posterior: priors, diagnostics, the predictive check and prior sensitivity."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

from accelife import plots
from accelife.answers import Answers
from accelife.bayesian import diagnostics as limits
from accelife.bayesian.derived import Derived
from accelife.bayesian.posterior import Posterior
from accelife.bayesian.samplers.run import LADDERS
from accelife.bayesian.sensitivity import sensitivity
from accelife.censoring.errors import InputError
from accelife.models.results.estimate import shown
from accelife.reporting.answer import use_text
from accelife.reporting.blocks import Block, Bullets, Section, Table, Text, left_out, p_text, plotted

_MOST_ROWS_REFITTED, _MOST_UNITS_SIMULATED, _FEWEST_TESTS = 2000, 4_000_000, 200


def posterior_sections(posterior: Posterior, answers: Answers) -> list[Section]:
    return [
        _priors(posterior),
        _of_sound_draws("Posterior predictive check", posterior, partial(_predictive, posterior)),
        _of_sound_draws("Prior sensitivity", posterior, partial(_sensitivity, posterior, answers)),
        _diagnostics(_with_life(posterior, answers)),
    ]


def _with_life(posterior: Posterior, answers: Answers) -> Posterior:
    """The headline B-life gets a trace of its own."""
    if not (answers.use and posterior.has_estimate):
        return posterior
    at = answers.mission or answers.at or None
    return replace(posterior, derived=Derived(at, (float(answers.use[0].name[1:]),), ()))


def _of_sound_draws(title: str, posterior: Posterior, make: Callable[[], tuple[list[Block], list[str]]]) -> Section:
    try:
        if posterior.status != "ok":
            raise InputError(f"it needs a sound posterior, and the status is {posterior.status}.")
        return Section(title, *make())
    except Exception as error:
        return Section(title, [Text(left_out(f"The {title.lower()}", error), "missing")])


def _priors(posterior: Posterior) -> Section:
    given = posterior.priors.describe(as_given=True)
    table = Table("Priors, independent of each other", ["Parameter", "Prior"], [*given.items()], (0, 1))
    forms = "The forms are gamma(shape, rate), normal(mean, sd) and lognormal(mean of ln, sd of ln)."
    figure = plotted(
        "prior and posterior",
        partial(plots.prior_posterior, posterior),
        "For each parameter, the prior density as a dashed line over the shaded posterior density.",
        "Where the posterior peaks far above a flat prior, the data decide; where both have one shape, the prior does.",
    )
    return Section("Priors", [table, Text(forms, "note"), *figure])


def _diagnostics(posterior: Posterior) -> Section:
    found = posterior.diagnostics
    rows = [
        [
            str(name),
            *(f"{row[column]:.3f}" for column in ("r_hat", "gelman_rubin")),
            *(f"{row[column]:,.0f}" for column in ("ess_bulk", "ess_tail")),
            f"{row['mcse_mean']:.2g}",
        ]
        for name, row in found.table.iterrows()
    ]
    header = ["Parameter", "R-hat", "Gelman–Rubin", "Bulk effective size", "Tail effective size", "Monte Carlo error"]
    facts = [f"R-hat must be at most {limits.MOST_R_HAT}, and effective sizes at least {limits.LEAST_EFFECTIVE_SIZE}."]
    if found.bfmi_min is not None:
        facts.append(f"{found.divergences:,} of {found.draws:,} transitions diverged.")
        facts.append(f"The lowest BFMI is {found.bfmi_min:.2f}; below {limits.LEAST_BFMI} is poor.")
    if found.pareto_k is not None:
        facts.append(f"The proposals' Pareto k is {found.pareto_k:.2f}; above {limits.MOST_PARETO_K} is poor.")
    figures = [
        (
            plots.trace,
            "Each quantity's draws in order, and each chain's density.",
            "Sound chains overlap as one even band, without drift or flat stretches, and their densities coincide.",
        ),
        (
            plots.rank,
            "For each parameter and chain, a histogram of the ranks of the draws.",
            "Every histogram is level with its dashes if the chains explore the same distribution.",
        ),
        (
            plots.autocorrelation,
            "Each chain's autocorrelation against the lag, for each parameter.",
            "The sooner a curve falls to 0, the more each draw is worth.",
        ),
        (
            plots.gelman_rubin,
            "The Gelman–Rubin statistic of each parameter against the length of the chains.",
            "Every curve should settle below the dashes well before the end of the run.",
        ),
        (
            plots.pair,
            "Scatter plots of the draws of every two parameters.",
            "A thin ridge means that two parameters trade off; crosses, if any, mark where the sampler diverged.",
        ),
        (
            plots.energy,
            "The densities of the energy and of its change between draws.",
            "The two curves should be about as wide; much narrower changes cannot reach the tails.",
        ),
    ][: None if "energy" in posterior.statistics else -1]
    blocks: list[Block] = [
        Text(found.verdict),
        Table(f"Sampler: {posterior.sampler}, {posterior.settings}", header, rows),
        Bullets([*facts, *posterior.history]),
    ]
    for draw, alt, caption in figures:
        blocks += plotted(draw.__name__.replace("gelman_rubin", "Gelman–Rubin"), partial(draw, posterior), alt, caption)
    return Section("Diagnostics of the draws", blocks)


def _predictive(posterior: Posterior) -> tuple[list[Block], list[str]]:
    tests = min(2000, _MOST_UNITS_SIMULATED // posterior.data.units)
    if tests < _FEWEST_TESTS:
        raise InputError(f"simulating tests of {posterior.data.units:,} units is too slow for a report.")
    found = posterior.predictive_check(tests)
    if found.table.empty:
        raise InputError("these data have no statistic that varies between simulated tests.")
    rows = []
    for row in found.table.to_dict("records"):
        text = partial(_statistic_text, row["statistic"])
        middle = f"{text(row['lower'])} to {text(row['upper'])}"
        rows.append([row["level"], row["statistic"], text(row["observed"]), middle, p_text(row["p_value"])])
    header = ["Level", "Statistic", "Observed", "Middle 95% of simulated", "p"]
    figure = plotted(
        "predictive",
        partial(plots.predictive, found),
        "For each level and statistic, a histogram of simulated values with the observed value as a line.",
        "Each observed value should lie within its histogram; a p below 0.01 is flagged.",
    )
    table = Table(f"The data beside {tests:,} simulated tests", header, rows, (0, 1))
    failed = bool((found.table["p_value"] < 0.01).any())
    return [Text(found.verdict), *figure, table, Bullets(found.notes)], [found.verdict] * failed


def _statistic_text(statistic: str, value: float) -> str:
    # Failures found at one inspection have an sd of 0, up to rounding.
    return f"{value:,.0f}" if statistic == "failures" else shown(round(value, 12) if "sd" in statistic else value)


def _sensitivity(posterior: Posterior, answers: Answers) -> tuple[list[Block], list[str]]:
    if not answers.use:
        raise InputError("it follows a life at use, and no use condition was given.")
    # Refits are quick unless they need NUTS at length, which they will where the fit itself did.
    laborious = posterior.sampler == "nuts" and posterior.settings in LADDERS["nuts"][1:]
    if laborious or len(posterior.data.count) > _MOST_ROWS_REFITTED:
        sentence = "Prior sensitivity was not checked, because the refits could take minutes; run accelife sensitivity."
        return [Text(sentence, "missing")], [sentence]
    first = answers.use[0]
    # A one-sided bound is one end of the two-sided interval with twice its tail.
    level = first.level if first.bound == "two-sided" else 2 * first.level - 1
    at = answers.mission or answers.at or None
    found = sensitivity(posterior, at, percent=float(first.name[1:]), level=level, progress=False)
    rows = [
        [str(label), shown(row["estimate"]), f"{shown(row['lower'])} to {shown(row['upper'])}", f"{row['shift']:.2f}"]
        if row["status"] == "ok"
        else [str(label), row["status"], "", ""]
        for label, row in found.table.iterrows()
    ]
    caption = f"{found.quantity}{use_text(posterior, answers)} under other priors (posterior quantiles)"
    header = ["Priors", "Estimate", f"{level * 100:g}% interval", "Largest shift, in posterior sds"]
    scaling = [
        [str(name), f"{row['prior']:.3f}", f"{row['likelihood']:.3f}", row["reading"]]
        for name, row in found.power_scaling.iterrows()
    ]
    figure = plotted(
        "sensitivity",
        partial(plots.sensitivity, found),
        f"The estimate and interval of {found.quantity} under each prior, one row each.",
        "If the rows line up, the answer does not hang on the priors' width.",
    )
    blocks: list[Block] = [Text(found.verdict), *figure, Table(caption, header, rows)]
    if first.bound != "two-sided":
        relation = f"Each interval's {first.bound} end is a one-sided {first.level * 100:g}% bound."
        blocks.append(Text(relation, "note"))
    caption = "Sensitivity to raising the prior or the likelihood to a power; above 0.05 is noticeable"
    blocks += [Table(caption, ["Quantity", "Prior", "Likelihood", "Reading"], scaling, (0, 3)), Bullets(found.warnings)]
    return blocks, [found.verdict] * found.prior_matters
