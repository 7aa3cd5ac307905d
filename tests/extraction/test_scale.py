"""Any scale holds the same fish, and coarse tables are sums of fine ones."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from studies import extraction_of, full_data

from gadgetboot import InputError
from gadgetboot.extraction.observe import observe

DATA = [
    {"kind": "lengths", "fleet": "commercial"},
    {"kind": "age_lengths", "fleet": "commercial"},
    {"kind": "index", "fleet": "october"},
]
SUBDIVISIONS = [f"S0{number}" for number in range(1, 9)]
steps = st.sets(st.integers(1, 11), max_size=5).map(
    lambda cuts: np.diff([0, *sorted(cuts), 12]).tolist()
)
draws = st.lists(st.integers(0, 3), min_size=8, max_size=8).map(
    lambda counts: np.array([*counts, 1.0])
)


@pytest.fixture(scope="module")
def finest(small_study):
    return extraction_of(small_study, data=DATA, scale__length_step=1, scale__months_per_step=1)


def by_step(extraction, index, counts, steps):
    data_set = extraction.data_sets[index]
    values = np.nan_to_num(observe(data_set, counts))
    table = np.zeros((steps, *values.shape[1:]))
    table[[step for (step,) in data_set.periods]] = values
    return table


@settings(max_examples=12)
@given(
    months=steps | st.sampled_from([[1], [2], [3], [4], [6]]),
    width=st.integers(1, 12),
    split=st.integers(1, 8),
    counts=draws,
)
def test_coarse_tables_are_sums_of_fine_ones(small_study, finest, months, width, split, counts):
    areas = {
        name: members
        for name, members in {"a": SUBDIVISIONS[:split], "b": SUBDIVISIONS[split:]}.items()
        if members
    }
    coarse = extraction_of(
        small_study,
        data=DATA,
        scale__length_step=width,
        scale__months_per_step=months,
        scale__areas=areas,
    )
    starts = np.cumsum([0, *months * (8 * 12 // sum(months))])[:-1]
    for index in (0, 1):
        fine = by_step(finest, index, counts, 96)
        summed = np.add.reduceat(
            np.add.reduceat(fine, starts, axis=0), np.arange(0, 136, width), axis=4
        )
        ours = by_step(coarse, index, counts, len(starts)).sum(axis=1, keepdims=True)
        np.testing.assert_array_equal(ours, summed)
        assert np.nansum(full_data(coarse, index)) == np.nansum(full_data(finest, index)) > 0
    landed = coarse.landings["commercial"].sum(axis=1)
    np.testing.assert_allclose(landed, np.add.reduceat(finest.landings["commercial"][:, 0], starts))
    if len(areas) == 1:
        np.testing.assert_allclose(
            observe(coarse.data_sets[2], counts), observe(finest.data_sets[2], counts)
        )
        np.testing.assert_array_equal(coarse.units.draw(3, 5), finest.units.draw(3, 5))


def test_another_scheme_needs_no_ingest_and_holds_the_same_fish(small_study, finest):
    gridded = extraction_of(small_study, data=DATA, subdivisions={"grid": [2, 3]})
    assert len(gridded.units.labels) != 8
    assert np.nansum(full_data(gridded)) == np.nansum(full_data(finest))


def test_fewer_years_hold_those_years(small_study, finest):
    late = extraction_of(small_study, data=DATA, scale__years=[1988, 1991])
    assert np.nansum(full_data(late)) == by_step(finest, 0, np.ones(9), 96)[48:].sum()


def test_limits_that_cut_a_group_get_a_proposal_that_fits(small_study):
    with pytest.raises(
        InputError, match=r"limit 32 cuts the length group 31-34 cm. The limits \[4, 16, 31, 142\]"
    ):
        extraction_of(
            small_study,
            data=[{"kind": "index", "fleet": "march", "slices": [4, 16, 32, 140]}],
            scale__length_step=3,
        )
    with pytest.raises(InputError, match="A bin_width of 3 fits"):
        extraction_of(small_study, scale__length_step=3)
