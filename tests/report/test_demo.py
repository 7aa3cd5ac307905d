import gadgetboot


def test_the_demo_draws_every_data_set_of_the_shipped_stock(tmp_path):
    settings = {"intervals.methods": "percentile"}
    report = gadgetboot.demo(tmp_path, replicates=2, jobs=1, settings=settings, progress=False)
    assert report.replicates["status"].tolist() == ["converged"] * 3
    fits = {f"fit_{data['fleet']}.{data['kind']}" for data in report.record["settings"]["data"]}
    assert len(fits) == 9 and fits < set(report.figures) and len(report.figures) >= 12
    assert (report.folder / "report.html").stat().st_size < 10e6
