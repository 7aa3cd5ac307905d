"""Mistakes that aggregating and resampling invite, on data small enough to add up by hand."""

import numpy as np
import pytest
from studies import extraction_of, full_data, make_by_hand

import gadgetboot
from gadgetboot import GadgetbootWarning, InputError
from gadgetboot.extraction.observe import observe

NAN = np.nan
STUDY = """
[scale]
years = [2001, 2002]
length_step = 10

[[data]]
name = "data"
kind = "lengths"
species = "cod"
"""


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    return make_by_hand(
        tmp_path_factory.mktemp("by_hand"),
        STUDY,
        samples="""sample,year,month,subdivision,gear,vessel_class,sampling_type,effort
            1,2001,3,A,trawl,big,survey,1
            2,2001,4,A,trawl,big,survey,2
            3,2001,3,B,trawl,small,survey,1
            4,2001,3,C,trawl,small,survey,4
            5,2002,3,B,trawl,big,survey,2
            6,2000,3,A,,big,survey,1
            7,2001,8,,line,small,market,
            8,2001,8,C,line,small,market,""",
        lengths="""sample,species,length,count,resolution
            1,cod,15,4,1
            1,cod,25,2,1
            2,cod,24,6,1
            3,cod,35,1.5,1
            3,cod,64,1,1
            4,ling,50,3,1
            5,cod,15,8,1
            6,cod,15,100,1
            7,cod,45,10,1
            8,cod,55,1,1""",
        fish="""sample,species,length,age,weight,mature,count,resolution
            1,cod,15,1,0.04,0,2,1
            1,cod,16,1,,0,1,1
            1,cod,25,2,0.15,,1,1
            2,cod,24,,0.13,1,1,1
            3,cod,64,7,2.6,1,1,1
            5,cod,15,1,0.03,0,1,1
            5,cod,35,3,0.4,1,1,1""",
    )


def survey(study, settings=None, **keys):
    data = {"name": "data", "species": "cod", "sampling_type": "survey", "month": 3, **keys}
    return extraction_of(study, data=[data], **(settings or {}))


def drawn(extraction, a, b, c):
    return observe(extraction.data_sets[0], np.array([a, b, c, 1.0])).squeeze()


def test_a_survey_is_not_split_by_steps_and_zero_catches_are_effort(study):
    extraction = survey(study, {"scale__months_per_step": 1}, kind="index", slices=[10, 20, 70])
    assert extraction.data_sets[0].periods == ((2,), (14,))
    np.testing.assert_allclose(drawn(extraction, 1, 1, 1), [[4 / 8, 10.5 / 8], [4, 0]])


def test_effort_is_resampled_with_the_catch(study):
    extraction = survey(study, kind="index", slices=[10, 70])
    np.testing.assert_allclose(drawn(extraction, 2, 0, 1)[0], 2 * 12 / (2 * 3 + 4))


def test_a_resampled_zero_is_zero_and_an_unsampled_step_is_missing(study):
    extraction = survey(study, kind="index", slices=[10, 70])
    np.testing.assert_array_equal(drawn(extraction, 0, 0, 3), [0, NAN])


def test_a_replicate_with_no_rows_keeps_its_place(study, tmp_path):
    settings = {"data.data.years": [2002, 2002]}
    run = gadgetboot.extract(
        study, replicates=11, out=tmp_path / "sets", settings=settings, progress=False
    )
    folders = sorted(run.folder.glob("replicate_*"))
    assert [int(folder.name[-4:]) for folder in folders] == list(range(12))
    has_rows = [len((folder / "data.csv").read_text().splitlines()) > 1 for folder in folders]
    assert has_rows == (run.draws.query("subdivision == 'B'")["count"] > 0).tolist()
    assert not all(has_rows)


def test_two_seeds_share_no_state(study):
    units = extraction_of(study).units
    first = [units.draw(1, r).tolist() for r in range(1, 9)]
    assert [units.draw(2, r).tolist() for r in range(1, 9)] != first
    assert [units.draw(1, r).tolist() for r in range(8, 0, -1)] == first[::-1]


def test_a_missing_measurement_is_in_no_mean(study):
    number, mean, sd = full_data(survey(study, kind="mean_weight")).squeeze()[0, 0]
    assert (number, mean, sd) == (2, pytest.approx(0.04), 0)


def test_a_mean_weight_comes_from_weights_and_repeats_count(study):
    extraction = survey(study, kind="mean_length")
    lengths = [15.5, 15.5, 16.5] * 2
    np.testing.assert_allclose(
        drawn(extraction, 2, 1, 0)[0, 0], [6, np.mean(lengths), np.std(lengths, ddof=1)]
    )
    np.testing.assert_allclose(
        drawn(survey(study, kind="mean_weight"), 2, 1, 0)[0, 6], [1, 2.6, NAN]
    )


def test_a_missing_age_is_not_in_the_plus_group(study):
    aged = full_data(survey(study, kind="age_lengths", ages=[1, 2])).squeeze()
    assert aged[0].sum(axis=1).tolist() == [3, 2]
    closed = full_data(survey(study, kind="age_lengths", ages=[1, 2], plus_group=False)).squeeze()
    assert closed[0].sum(axis=1).tolist() == [3, 1]


def test_a_missing_gear_does_not_escape_the_other_filters(study):
    assert np.nansum(full_data(extraction_of(study))) == 4 + 2 + 6 + 1.5 + 1 + 8 + 10 + 1
    assert (
        np.nansum(full_data(survey(study, kind="lengths", gear="trawl", vessel_class="small")))
        == 2.5
    )


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"gaer": "trawl"}, "unknown key. Did you mean 'gear'"),
        ({"gear": ["trawl", "lnie"]}, "selects nothing with the gear 'lnie'. Did you mean 'line'"),
        ({"species": "kod"}, "no samples of 'kod'. Did you mean 'cod'"),
        ({"gear": "line"}, "selects no samples"),
    ],
)
def test_a_misspelt_filter_is_an_error(study, keys, message):
    with pytest.raises(InputError, match=message):
        survey(study, kind="lengths", **keys)


def test_bins_start_at_their_own_lower_limit(study):
    closed = survey(study, kind="lengths", lengths=[15, 45])
    assert closed.data_sets[0].length_labels == ("15-25", "25-35", "35-45")
    assert full_data(closed).squeeze()[0].tolist() == [10, 2, 1.5]
    extraction = survey(study, kind="lengths", lengths=[15, 45], length_plus_group=True)
    assert extraction.data_sets[0].length_labels == ("15-25", "25-35", "35+")
    assert full_data(extraction).squeeze()[0].tolist() == [10, 2, 2.5]


def test_aged_fish_are_not_counted_again_as_lengths(study):
    assert full_data(survey(study, kind="lengths"))[0].sum() == 14.5


def test_plus_groups_and_age_ranges_survive_export(study, tmp_path):
    data = [
        {
            "kind": "age_lengths",
            "species": "cod",
            "ages": [1, 3],
            "lengths": [10, 40],
            "length_plus_group": True,
        }
    ]
    run = gadgetboot.extract(
        study, replicates=0, out=tmp_path / "sets", settings={"data": data}, progress=False
    )
    text = (run.folder / "replicate_0000" / "cod.age_lengths.csv").read_text()
    assert '2001,1,all,"[3,99]","[30,Inf)",1.0' in text.splitlines()


def test_fractional_limits_keep_their_fish(tmp_path):
    study = make_by_hand(
        tmp_path,
        STUDY.replace("length_step = 10", "length_step = 0.1"),
        samples="sample,year,month,subdivision 1,2001,1,A",
        lengths="sample,species,length,count,resolution "
        + " ".join(f"1,cod,{mm / 10},{mm},0.1" for mm in range(41, 120)),
    )
    assert full_data(extraction_of(study)).squeeze().tolist() == list(range(41, 120))


def test_samples_with_no_position_are_held_fixed_and_said_to_be(study):
    extraction = survey(study, kind="lengths", sampling_type="market", month=None, lengths=[40, 60])
    assert drawn(extraction, 3, 0, 0).tolist() == [10, 0]
    assert drawn(extraction, 0, 0, 3).tolist() == [10, 3]
    assert extraction.held_fixed() == ["the samples of data that have no position (50%)"]


def test_areas_are_drawn_apart(study):
    with pytest.warns(GadgetbootWarning, match="1 samples have no position"):
        extraction = extraction_of(study, scale__areas={"west": ["A"], "east": ["C", "B"]})
    for replicate in range(1, 9):
        a, b, c, fixed = extraction.units.draw(1, replicate)
        assert (a, b + c, fixed) == (1, 2, 1)
    assert np.nansum(full_data(extraction), axis=(0, 2, 3, 4)).tolist() == [12, 11.5]


@pytest.mark.parametrize(
    ("rule", "expected"),
    [("drop", [4, 8, 0, 1]), ("nearest", [4, 9.5, 0, 1]), ("pooled", [4, 8, 1.5, 1])],
)
def test_lengths_with_no_aged_fish(study, rule, expected):
    """In 2001 no fish of 30-40 cm was aged. Those of 20-30 cm were 2, and in 2002 one of 35 cm was 3."""
    extraction = survey(study, kind="numbers_at_age", ages=[1, 4], unaged_lengths=rule)
    np.testing.assert_allclose(full_data(extraction).squeeze()[0], expected)


def test_a_mean_through_the_key_weighs_lengths_by_the_catch(study):
    keys = {"kind": "mean_length", "ages": [1, 2], "through_key": True}
    mean = full_data(survey(study, unaged_lengths="drop", **keys)).squeeze()[0, 1, 1]
    assert mean == pytest.approx((8 * 25.5 + 1 * 64.5) / 9)
    mean = full_data(survey(study, unaged_lengths="nearest", **keys)).squeeze()[0, 1, 1]
    assert mean == pytest.approx((8 * 25.5 + 1.5 * 25.5 * 35 / 25 + 1 * 64.5) / 10.5)


def test_a_biomass_index_is_in_kg(study):
    weights = {"parameters": {"cod.weight_factor": 1e-5, "cod.weight_exponent": 3}}
    index = full_data(survey(study, weights, kind="index", biomass=True)).squeeze()
    assert index[1] == pytest.approx(8 * 1e-5 * 15.5**3 / 2)


def test_an_index_weighted_by_area(tmp_path):
    """Two cells of a degree, of which the one at 60-61 N is about half the size of that at 0-1 N."""
    study = make_by_hand(
        tmp_path,
        STUDY.replace('"lengths"', '"index"\nmonth = 1\narea_weighted = true')
        + "[subdivisions]\ngrid = [1, 1]",
        samples="""sample,year,month,latitude,longitude,effort
            1,2001,1,0.5,0.5,1 2,2001,1,60.5,0.5,1 3,2001,1,60.5,0.5,3""",
        lengths="sample,species,length,count,resolution 1,cod,20,10,1 2,cod,20,400,1",
    )
    size = np.cos(np.radians(60.5))
    assert full_data(extraction_of(study)).item() == pytest.approx(
        (10 + 100 * size) / (1 + size), rel=0.01
    )


def test_a_grid_finer_than_the_measurements_is_refused(study):
    with pytest.raises(InputError, match="measured in classes of 1 cm"):
        extraction_of(study, scale__length_step=0.5)
    with pytest.raises(InputError, match="would split the class 15-16"):
        survey(study, kind="lengths", lengths=[5.5, 65.5])
