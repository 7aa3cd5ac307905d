"""Each way of resampling, on a plain mean whose variance has a closed form."""

import numpy as np
import pytest
from studies import extraction_of, make_by_hand

from gadgetboot import InputError
from gadgetboot.extraction.observe import observe
from gadgetboot.uncertainty.intervals import jackknife

SEEDS, REPLICATES = 10, 600
# Fish in each of two one-hour hauls, by subdivision, gear, year and step.
FISH = (
    np.random.default_rng(5).poisson(
        np.arange(10, 70, 10)[:, None, None, None, None], (6, 2, 2, 2, 2)
    )
    + 1.0
)
STUDY = """
[scale]
years = [2001, 2002]
months_per_step = 6

[[data]]
name = "first"
kind = "lengths"
species = "cod"

[[data]]
name = "second"
kind = "lengths"
species = "cod"
"""


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    cells = list(enumerate(np.ndenumerate(FISH)))
    return make_by_hand(
        tmp_path_factory.mktemp("options"),
        STUDY,
        samples="sample,subdivision,gear,year,month "
        + " ".join(f"{i},s{d},g{g},{2001 + y},{1 + 6 * s}" for i, ((d, g, y, s, _), _) in cells),
        lengths="sample,species,length,count,resolution "
        + " ".join(f"{i},cod,20,{n},1" for i, (_, n) in cells),
    )


def variance_of_total(values):
    """Of the sum of n draws with replacement from the first axis, apart for each of the others."""
    return (len(values) * values.var(axis=0)).sum()


BY_SUBDIVISION = FISH.sum(axis=(1, 2, 3, 4))
PLAIN = variance_of_total(BY_SUBDIVISION)
STRATA = {"low": ["s0", "s1", "s2"], "high": ["s3", "s4", "s5"]}


@pytest.mark.parametrize(
    ("options", "variance"),
    [
        ({}, PLAIN),
        ({"draw": "n-1"}, PLAIN * 6 / 5),
        ({"draw": "dirichlet"}, PLAIN * 6 / 7),
        ({"strata": STRATA}, variance_of_total(BY_SUBDIVISION.reshape(2, 3).T)),
        ({"separate_by": ["gear"]}, variance_of_total(FISH.sum(axis=(2, 3, 4)))),
        ({"separate_by": ["year"]}, variance_of_total(FISH.sum(axis=(1, 3, 4)))),
        ({"separate_by": ["step"]}, variance_of_total(FISH.sum(axis=(1, 4)))),
        ({"separate_by": ["data"]}, PLAIN / 2),
        ({"unit": "haul"}, variance_of_total(np.moveaxis(FISH, 4, 0).reshape(24, 2, 2))),
    ],
    ids=str,
)
def test_variance_of_the_mean_catch(study, options, variance):
    extraction = extraction_of(study, bootstrap=options)
    draws = (
        extraction.units.draw(seed, r + 1, options.get("draw", "n"))
        for seed, r in np.ndindex(SEEDS, REPLICATES)
    )
    means = (
        np.array([np.mean([observe(d, c).sum() for d in extraction.data_sets]) for c in draws])
        / FISH.size
    )
    expected = variance / FISH.size**2
    assert means.mean() == pytest.approx(FISH.mean(), abs=3 * np.sqrt(expected / len(means)))
    assert means.var() == pytest.approx(expected, rel=3 * np.sqrt(2 / len(means)))


def test_the_jackknife_gives_the_textbook_standard_error(study):
    extraction = extraction_of(study)
    means = np.array(
        [
            observe(extraction.data_sets[0], extraction.units.leave_out(r)).sum() / 6
            for r in range(7)
        ]
    )
    error, bias, _ = jackknife(means[0], means[1:], np.zeros(6), 90)
    assert error == pytest.approx(BY_SUBDIVISION.std(ddof=1) / np.sqrt(6))
    assert bias == pytest.approx(0, abs=1e-9)


def test_strata_must_hold_every_subdivision(study):
    with pytest.raises(InputError, match="no stratum holds s3, s4, s5"):
        extraction_of(study, bootstrap={"strata": {"low": STRATA["low"]}})


def test_a_seed_draws_the_same_in_every_release(study):
    """Pins the random numbers: runs that are resumed or extended later rely on them."""
    assert extraction_of(study).units.draw(1, 1).tolist() == [1, 0, 1, 0, 1, 3, 1]
