import pandas as pd

from gadgetboot.runs.folder import RunFolder
from gadgetboot.runs.job import Replicate
from gadgetboot.runs.tables import collect


def test_a_run_that_a_later_release_extended_has_gaps_in_its_new_columns(tmp_path):
    folder = RunFolder(tmp_path)
    rows = [{"df": 1}, {"df": 2, "effective_df": 0.5}, {"df": 3}]
    for number, row in enumerate(rows):
        folder.save(Replicate(number, "converged", 1.0, 1, 0.0, "", {"weights": [row]}))
    expected = pd.DataFrame(rows).rename_axis("replicate").reset_index()
    pd.testing.assert_frame_equal(collect(folder, 2)["weights"], expected)
