import textwrap
import warnings
from pathlib import Path

import pytest

import gadgetboot
from gadgetboot.warehouse import open_for_reading

SAMPLES = """\
sample,date,latitude,longitude,gear,sampling_type,effort
a,2001-03-04,63.5,-21.25,trawl,survey,0.5
b,2001-03-14,64.5,-22.25,trawl,survey,2
c,2001-10-04,64.125,-22.5,trawl,survey,1
"""
LENGTHS = """\
sample,species,length,count
a,cod,40,2
a,cod,41,3.5
b,cod,50,10
"""


class Project:
    """A folder with a study and its data. By default it has one source of plain tables."""

    def __init__(self, folder: Path):
        self.folder = folder
        self.study = folder / "study.toml"
        self.warehouse = folder / "warehouse.duckdb"
        self.source()

    def write(self, name, content, encoding="utf-8"):
        path = self.folder / name
        path.parent.mkdir(parents=True, exist_ok=True)
        if isinstance(content, str):
            content = textwrap.dedent(content).encode(encoding)
        path.write_bytes(content)
        return path

    def tables(self, **tables):
        for name, content in ({"samples": SAMPLES, "lengths": LENGTHS} | tables).items():
            if content is not None:
                self.write(f"data/{name}.csv", content)
        return self

    def source(self, keys="", files="data/*"):
        where = f"files = '{files}'\n" if files else ""
        self.write("study.toml", f'[[source]]\nname = "s"\n{where}{textwrap.dedent(keys)}')
        return self

    def ingest(self, **options):
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", gadgetboot.GadgetbootWarning)
            self.report = gadgetboot.ingest(self.study, **options)
        self.notes = "\n".join(self.report.notes["message"])
        return self.report

    def refusal(self, **options):
        with pytest.raises(gadgetboot.InputError) as refusal:
            self.ingest(**options)
        return str(refusal.value)

    def rows(self, query, *parameters):
        with open_for_reading(self.warehouse) as connection:
            return connection.execute(query, parameters).fetchall()

    def value(self, query, *parameters):
        ((value,),) = self.rows(query, *parameters)
        return value

    def catches(self, species="cod"):
        """Fish caught in each sample whose catch is known."""
        return dict(
            self.rows(
                """SELECT sample, coalesce(sum(count), 0) FROM species_sample('given', $1)
                   LEFT JOIN (FROM length WHERE species = $1) USING (sample_id) GROUP BY sample""",
                species,
            )
        )

    def rejected(self):
        return self.rows("SELECT file, line, reason FROM rejected_row ORDER BY ALL")

    def content(self, tables=("length", "fish")):
        """The samples and what was found in them, without the ids that change at each load."""
        found = [self.rows("SELECT * EXCLUDE (sample_id) FROM sample ORDER BY ALL")]
        for table in tables:
            query = f"SELECT sample, t.* EXCLUDE (sample_id) FROM {table} AS t JOIN sample USING"
            found.append(self.rows(f"{query} (sample_id) ORDER BY ALL"))
        return found


@pytest.fixture
def project(tmp_path):
    return Project(tmp_path)


@pytest.fixture(scope="session")
def new_project(tmp_path_factory):
    return lambda: Project(tmp_path_factory.mktemp("project"))
