"""Intervals from the posterior distribution."""

import pandas as pd

from gadgetboot.core.errors import InputError
from gadgetboot.core.problem import Problem
from gadgetboot.core.walk import Walking
from gadgetboot.formats.posterior import write_posterior
from gadgetboot.runs.chains import LARGEST_RHAT, chain_of, chain_tables, posterior_of, run_chains
from gadgetboot.runs.folder import RunFolder
from gadgetboot.runs.tables import Frames, Run, collect
from gadgetboot.study.load import PathLike, Settings
from gadgetboot.study.methods import Mcmc
from gadgetboot.uncertainty.mcmc import Plan
from gadgetboot.workflows.finishing import finish
from gadgetboot.workflows.opening import open_model, refuse_vpa
from gadgetboot.workflows.places import output_folder, with_options
from gadgetboot.workflows.running import choose_executor, fit_full_data

# The first length of a chain, and how many times as long it may grow. A model that runs its own
# chain takes microseconds a step, and has the paper's. The others take a millisecond.
_OF_A_FAST_MODEL, _OF_A_SLOW_MODEL = (1_000_000, 10), (25_000, 2)


def mcmc(
    model: PathLike,
    *,
    seed: int | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    out: PathLike | None = None,
    data: PathLike | None = None,
    settings: Settings | None = None,
    main: str | None = None,
    params: str | None = None,
    progress: bool = True,
) -> Run:
    """Fit a study or a Gadget2 folder, and sample its posterior with adaptive Metropolis chains.

    The run goes to `out`, by default runs/mcmc. Called again, its chains go on from where they were.
    """
    executor = choose_executor(jobs, scheduler, progress)
    opened = open_model(model, data, with_options(settings, "mcmc", seed=seed), main, params)
    refuse_vpa(opened.settings, "`mcmc`")
    folder, job = RunFolder(output_folder(out, opened.path, "mcmc")), opened.job()
    options = opened.settings.mcmc
    if not job.problem.parameters:
        raise InputError(opened.path, "every parameter is fixed", "Estimate one, to sample it.")
    plan = _plan(options, job.problem)
    record = opened.record("mcmc", seed=options.seed, weighting=opened.weighting)
    record["settings"]["mcmc"] = {"steps": plan.steps, "draws": plan.draws, "seed": options.seed}
    with folder.begin(record, resume=True):
        fitted = fit_full_data(folder, job, progress)
        try:
            fitted.new_chain(fitted.sampler(plan))  # here, so that workers are sent the Hessian
        except ArithmeticError as error:
            remedy = "`gadgetboot fit` shows in which years. Check the landings and the bounds."
            raise InputError(opened.path, str(error), remedy) from None
        ended = run_chains(folder, fitted, plan, options.seed, options.chains, executor, progress)
        chains = [chain_of(replicate) for replicate in ended]
        posterior = posterior_of(fitted, chains)
        frames = collect(folder, 0)
        frames |= chain_tables(fitted, chains, posterior, opened.settings.intervals)
        frames["chains"]["cpu_seconds"] = [replicate.cpu_seconds for replicate in ended]
        write_posterior(folder.path / "posterior.nc", fitted.keys, posterior)
        return finish(opened, folder, frames, job, ["posterior.nc"], _notes(frames))


def _plan(options: Mcmc, problem: Problem) -> Plan:
    usual, growth = _OF_A_FAST_MODEL if isinstance(problem, Walking) else _OF_A_SLOW_MODEL
    steps = options.steps or usual
    return Plan(steps, options.max_steps or growth * steps, options.draws)


def _notes(frames: Frames) -> list[str]:
    chains: pd.DataFrame = frames["chains"]
    if short := int((chains["status"] != "converged").sum()):
        return [
            f"{short} of {len(chains)} chains had not converged after {chains['steps'].max():,} "
            "steps, so these intervals cannot be trusted; chain_tests.csv shows the tests. Run the "
            "same command with a larger mcmc.max_steps to carry them on."
        ]
    if apart := int((~frames["summary"]["converged"]).sum()):
        return [
            f"The chains passed their tests, but disagree on {apart} quantities (R-hat above "
            f"{LARGEST_RHAT}), which summary.csv marks as not converged. Try a larger mcmc.steps."
        ]
    return []
