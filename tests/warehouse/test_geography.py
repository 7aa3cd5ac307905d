import json
import math

import geopandas
import numpy as np
import pandas as pd
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st

import gadgetboot
from gadgetboot.study.load import load_study
from gadgetboot.warehouse.cells import Grid, IcelandicGridcells, IcesRectangles
from gadgetboot.warehouse.scheme_files import read_scheme

BOXES = {"east": shapely.box(-22, 63, -20, 65), "west": shapely.box(-24, 63, -22, 65)}


def frame(shapes, crs=4326):
    return geopandas.GeoDataFrame(
        {"Subdivision": list(shapes)}, geometry=list(shapes.values()), crs=crs
    )


def scheme_of(project, **keys):
    return read_scheme(load_study(project.study, settings={"subdivisions": keys}))


def polygon_scheme(project, shapes, crs=4326, file="areas.gpkg"):
    frame(shapes, crs).to_file(project.folder / file)
    return scheme_of(project, file=file)


def place(scheme, *points):
    return scheme.place([(latitude, longitude, None, None) for latitude, longitude in points])


@pytest.mark.parametrize(
    ("file", "crs"),
    [
        ("a.geojson", 4326),
        ("a.shp", 3057),
        ("a.gpkg", 3035),
        ("a.shp.zip", 4258),
        ("a.parquet", 3857),
    ],
)
@pytest.mark.filterwarnings("ignore:Column names longer", "ignore:Normalized/laundered")
def test_polygons_in_any_format_and_projection(project, file, crs):
    dense = frame({name: box.segmentize(0.05) for name, box in BOXES.items()}).to_crs(crs)
    (dense.to_parquet if file.endswith("parquet") else dense.to_file)(project.folder / file)
    scheme = scheme_of(project, file=file)
    assert place(scheme, (64, -21), (64, -23), (64, -19), (-64, 160)) == [
        "east",
        "west",
        None,
        None,
    ]
    # Within half a percent, the earth is a sphere of radius 6,390 km at this latitude.
    area = 6390**2 * math.radians(2) * (math.sin(math.radians(65)) - math.sin(math.radians(63)))
    assert scheme.subdivisions["east"].area_km2 == pytest.approx(area, rel=0.005)


@pytest.mark.parametrize("order", [1, -1])
def test_a_point_on_a_border_goes_to_one_subdivision_whatever_their_order(project, order):
    scheme = polygon_scheme(project, dict(list(BOXES.items())[::order]))
    assert place(scheme, (64, -22), (65, -22), (64, -24)) == ["east", "east", "west"]


@pytest.mark.parametrize(
    ("shape", "crs"),
    [
        (shapely.Polygon([(175, 50), (-175, 50), (-175, 55), (175, 55)]), 4326),
        (shapely.box(175, 50, 185, 55), 4326),
        (shapely.box(175, 50, 180, 55) | shapely.box(-180, 50, -175, 55), 4326),
        (frame({"x": shapely.box(175, 50, 185, 55)}).to_crs(3832).geometry[0], 3832),
    ],
)
def test_polygons_across_the_180th_meridian(project, shape, crs):
    scheme = polygon_scheme(project, {"x": shape}, crs)
    assert place(scheme, (52, 177), (52, -177), (52, -180), (52, 0), (52, -170)) == [
        *"xxx",
        None,
        None,
    ]
    area = 6383**2 * math.radians(10) * (math.sin(math.radians(55)) - math.sin(math.radians(50)))
    assert scheme.subdivisions["x"].area_km2 == pytest.approx(area, rel=0.005)


def test_a_band_round_the_world_and_a_hole(project):
    band = shapely.box(-180, -70, 180, -60) - shapely.box(0, -66, 2, -64)
    scheme = polygon_scheme(project, {"band": band})
    assert place(scheme, (-65, 100), (-65, -179), (-65, 1), (-75, 0)) == [
        "band",
        "band",
        None,
        None,
    ]


@pytest.mark.parametrize(
    ("shapes", "said"),
    [
        (BOXES | {"middle": shapely.box(-22.5, 64, -22.25, 66)}, "'middle' and 'west' overlap"),
        ({"a": shapely.box(175, 0, 185, 1), "b": shapely.box(-178, 0, -170, 1)}, "overlap"),
        ({"a": shapely.Point(0, 0)}, "feature 1: 'a' is not a polygon"),
        ({"a": shapely.box(4e5, 7e6, 5e5, 8e6)}, "Set subdivisions.crs"),
    ],
)
def test_bad_polygons_are_refused(project, shapes, said):
    with pytest.raises(gadgetboot.InputError, match=said):
        polygon_scheme(project, shapes, file="a.geojson")


def test_geojson_saved_on_windows_and_a_wrong_property(project):
    text = json.dumps(
        json.loads(frame({"Breiðafjörður": BOXES["west"]}).to_json()), ensure_ascii=False
    )
    project.write("a.geojson", text, encoding="utf-16")
    assert place(scheme_of(project, file="a.geojson"), (64, -23)) == ["Breiðafjörður"]
    with pytest.raises(gadgetboot.InputError, match="Did you mean 'Subdivision'"):
        scheme_of(project, file="a.geojson", column="division")


def test_a_feature_that_the_reader_passes_over_is_refused(project):
    project.write("a.geojson", frame(BOXES).to_json().replace('"Feature"', '"feature."', 1))
    with pytest.raises(gadgetboot.InputError, match="only 1 of its 2 features"):
        scheme_of(project, file="a.geojson")


def test_samples_outside_are_kept_counted_and_shown(project, command):
    frame(BOXES).to_file(project.folder / "areas.geojson")
    samples = """\
        sample,year,month,latitude,longitude,cell,subdivision
        a,2001,3,64,339,,west
        b,2001,3,10,10,,
        c,2001,3,,,57C8,
        d,2001,3,,,,west
        e,2001,3,,,,
        """
    project.tables(samples=samples).source('[subdivisions]\nfile = "areas.geojson"').ingest()
    found = (
        "SELECT sample, subdivision, has_position FROM species_sample('areas', 'cod') ORDER BY 1"
    )
    assert project.rows(found) == [
        ("a", "east", True),
        ("b", None, True),
        ("c", "east", True),
        ("d", "west", True),
        ("e", None, False),
    ]
    inspection = gadgetboot.inspect(project.study)
    assert inspection.samples.to_numpy().tolist() == [["s", 5, 3, 1, 1, 0]]
    assert inspection.outside["sample"].tolist() == ["b"]
    assert inspection.units["samples"].sum() == 5
    assert "outside" in command("inspect", project.study)[1]


def test_several_schemes_in_one_warehouse_and_new_ones_without_ingest(project):
    def subdivisions(**keys):
        found = gadgetboot.inspect(project.study, settings={"subdivisions": keys}).subdivisions
        return dict(zip(found["subdivision"], found["samples"], strict=True))

    project.write("blocks.csv", "StatRec;Subdivision\n56C8;south\n58c7;north\n01F0;empty\n")
    project.tables().ingest(settings={"subdivisions.file": "blocks.csv"})
    project.ingest(settings={"subdivisions": {"name": "coarse", "grid": [2, 5]}})
    stored = project.warehouse.read_bytes()
    assert subdivisions(name="blocks") == {"empty": 0, "north": 1, "south": 1}
    assert subdivisions(name="coarse") == {"N62W25": 1, "N64W25": 2}
    assert subdivisions(cells="icelandic") == {"3714": 1, "4223": 1, "4724": 1}
    project.write("blocks.csv", "StatRec,Subdivision\n56C8,all\n58C7,all\n57C7,all\n")
    assert subdivisions(file="blocks.csv") == {"all": 3}
    assert project.warehouse.read_bytes() == stored
    with pytest.raises(
        gadgetboot.InputError, match=r"has no scheme 'block'.*Did you mean 'blocks'"
    ):
        subdivisions(name="block")


@pytest.mark.parametrize(
    ("rows", "said"),
    [
        ("44E7,a\n44E7,b\n", "line 3: the subdivisions 'a' and 'b' overlap"),
        ("44F1,a\n4.40E+09,a\n", "a rectangle that a spreadsheet took for a number"),
        ("44F1,a\n44F2,a\nTotal,2\n", "line 4: 'Total' is not an ICES rectangle"),
    ],
)
def test_bad_cell_tables_are_refused(project, rows, said):
    project.write("cells.csv", "cell,subdivision\n" + rows)
    with pytest.raises(gadgetboot.InputError, match=said):
        scheme_of(project, file="cells.csv")


def test_ices_rectangles_match_the_official_table(shared):
    table = pd.read_csv(shared / "data/spatial/ices_rectangles.csv.gz", dtype={"ICESNAME": str})
    system = IcesRectangles()
    bounds = table[["WEST", "SOUTH", "EAST", "NORTH"]].to_numpy()
    assert np.array([system.bounds(name) for name in table["ICESNAME"]]) == pytest.approx(bounds)
    assert list(map(system.code, table["stat_y"], table["stat_x"])) == table["ICESNAME"].tolist()


def test_icelandic_gridcells_match_the_official_table(shared):
    table = pd.read_csv(shared / "data/spatial/gridcell.txt", sep=" ", dtype={"gridcell": str})
    system = IcelandicGridcells()
    west, south, east, north = np.transpose([system.bounds(code) for code in table["gridcell"]])
    assert ((south + north) / 2).tolist() == table["lat"].tolist()
    assert ((west + east) / 2).tolist() == table["lon"].tolist()
    quarters = table[~table["gridcell"].str.endswith("0")]
    assert list(map(system.code, quarters["lat"], quarters["lon"])) == quarters["gridcell"].tolist()


def test_real_tables_and_shapefiles_agree_on_roundfish_areas(project, shared):
    spatial = shared / "data" / "spatial"
    keys = {"cell_column": "Statistical Rectangle", "column": "Roundfish area"}
    table = scheme_of(project, file=str(spatial / "roundfish.csv"), **keys)
    shapes = scheme_of(
        project, file=str(spatial / "roundfish_areas/Shapefile.shp"), column="AreaName"
    )
    points = [(60.25, 1.5), (56.25, 1.5), (54.25, 6.5), (57.75, 9.5)]
    assert len(table.cell_table) == 192
    assert place(table, *points) == place(shapes, *points) == ["1", "2", "6", "8"]


def test_borders_of_cells():
    assert IcesRectangles().code(57.5, -2) == "44E8"
    assert IcelandicGridcells().code(63.5, -21.5) == "3713"
    assert Grid(0.1, 0.1).code(0.3, -0.3) == "N0.3W0.3"


@given(
    st.sampled_from([IcesRectangles(), IcelandicGridcells(), Grid(0.1, 1 / 3), Grid(2, 7)]),
    st.floats(60, 80),
    st.floats(-43, -0.001),
)
def test_a_point_lies_within_its_cell(system, latitude, longitude):
    west, south, east, north = system.bounds(system.code(latitude, longitude))
    assert west - 1e-7 <= longitude <= east + 1e-7
    assert south - 1e-7 <= latitude <= north + 1e-7
