import numpy as np
import pytest
from studies import extraction_of, make_by_hand

from gadgetboot import GadgetbootWarning, InputError

STUDY = """
[scale]
years = [2001, 2001]
months_per_step = [3, 9]

[[stock]]
name = "cod"
ages = [1, 5]
lengths = [10, 60]

[[fleet]]
name = "all"

[[data]]
fleet = "all"
kind = "lengths"
"""


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    return make_by_hand(
        tmp_path_factory.mktemp("landings"),
        STUDY,
        samples="sample,year,month,subdivision,gear 1,2001,1,A,net 2,2001,1,B,net",
        lengths="sample,species,length,count,resolution 1,cod,20,1,1 2,cod,20,3,1",
        landings="species,year,month,gear,tonnes cod,2001,,net,12 cod,2001,2,,5 cod,2000,,net,99",
    )


def tonnes(study, **settings):
    return extraction_of(study, **settings).landings["all"] / 1000


def test_a_years_landings_go_evenly_to_its_months(study):
    with pytest.warns(GadgetbootWarning, match="both by month and for the whole year"):
        np.testing.assert_allclose(tonnes(study), [[3 + 5], [9]])


def test_landings_that_no_fleet_takes_are_warned_of(study):
    with pytest.warns(GadgetbootWarning, match="No fleet takes 5 of the 17 t of cod.*none given"):
        np.testing.assert_allclose(tonnes(study, fleet__all__gear="net"), [[3], [9]])


def test_two_fleets_cannot_take_the_same_landings(study):
    with pytest.raises(InputError, match="same landings as all"):
        tonnes(study, fleet=[{"name": "all"}, {"name": "nets", "gear": "net"}])


def test_landings_with_no_position_are_shared_among_areas(study):
    both = {"west": "A", "east": "B"}
    with pytest.warns(GadgetbootWarning, match="west 25%, east 75%"):
        np.testing.assert_allclose(tonnes(study, scale__areas=both).sum(axis=0), [17 / 4, 51 / 4])
    shares = {"fleet__all__landings": {"area_shares": {"west": 0.1}}}
    assert tonnes(study, scale__areas={"west": "A"}, **shares).sum() == pytest.approx(1.7)
    with pytest.raises(InputError, match="do not sum to 1"):
        tonnes(study, scale__areas=both, **shares)


def test_a_subdivision_alone_in_its_area_is_said_to_be_held_fixed(study):
    fixed = extraction_of(study, scale__areas={"west": "A", "east": "B"}).held_fixed()
    assert fixed == ["landings of all", "data in A, B that have no others to be drawn with"]
