"""Chain diagnostics against R's coda."""

import numpy as np
import pandas as pd
import pytest

from gadgetboot.uncertainty import convergence


@pytest.mark.parametrize("case", range(7))
def test_diagnostics_are_codas(shared, case):
    folder = shared / "reference" / "intervals"
    expected = pd.read_csv(folder / "chain_diagnostics.csv").iloc[case]
    chain = pd.read_csv(folder / "chains.csv")[expected["chain"]].to_numpy(float)[: expected["n"]]
    ours = {f"acf{lag}": convergence.autocorrelation(chain, lag) for lag in (1, 5, 10, 50)}
    ours["spectrum0"], ours["ar_order"] = convergence.spectrum_at_zero(chain)
    test = convergence.heidelberger_welch(chain)
    ours |= {
        "effective_size": convergence.effective_size(chain),
        "geweke_z": convergence.geweke(chain),
        "hw_stationary": float(test.passed),
        "hw_start": test.start,
        "hw_pvalue": test.p_value,
        "hw_halfwidth_ok": float(test.is_precise) if test.passed else np.nan,
        "hw_mean": test.mean,
        "hw_halfwidth": test.half_width,
    }
    assert ours == pytest.approx(expected.drop(["chain", "n"]).to_dict(), rel=1e-8, nan_ok=True)
    assert convergence.judge(chain).passed == (expected["chain"] == "independent")


def test_a_chain_that_is_stuck_or_runs_away_fails():
    noise = np.random.default_rng(1).normal(size=1000)
    assert not convergence.judge(np.full(1000, 3.0)).passed
    assert convergence.effective_size(np.arange(1000.0)) == 0
    jump = noise + 1e4 * (np.arange(1000) < 450)
    assert not convergence.heidelberger_welch(jump).passed
