"""How many times less CPU time than Gadget2 an evaluation and a reweighted replicate take.

    GADGET2=path/to/gadget python benchmarks/speed.py [EXAMPLE ...]

Gadget2's replicate is 30,669 evaluations of the study's exported folder, the number that the
reweighting protocol took on the Icelandic cod model. Ours is the median `cpu_seconds` of a batch.
Each repeat times Gadget2 and then runs a new batch.
"""

import argparse
import statistics

import gadget2
import objective
from examples import example, spread

import gadgetboot

PROTOCOL_EVALUATIONS = 30_669
WEIGHTINGS = ("staged", "joint", "effective")


def replicate_rows(name: str, repeats: int, batch: int) -> list[tuple[str, str]]:
    theirs: list[float] = []
    ours: dict[str, list[float]] = {weighting: [] for weighting in WEIGHTINGS}
    with example(name) as study:
        sets = gadgetboot.extract(study, format="gadget", replicates=0, progress=False)
        for repeat in range(1, repeats + 1):
            theirs.append(gadget2.evaluation_seconds(sets.folder / "replicate_0000"))
            for weighting in WEIGHTINGS:
                run = gadgetboot.bootstrap(
                    study,
                    replicates=repeat * batch,
                    jobs=1,
                    out=study.parent / weighting,
                    settings={"fit.weighting": weighting},
                    progress=False,
                )
                ours[weighting].append(run.replicates["cpu_seconds"].tail(batch).median())
    return [
        (
            f"{weighting} replicate of {name}: {statistics.median(seconds):.3f} s against "
            f"{PROTOCOL_EVALUATIONS * statistics.median(theirs):.0f} s",
            spread([PROTOCOL_EVALUATIONS * a / b for a, b in zip(theirs, seconds, strict=True)]),
        )
        for weighting, seconds in ours.items()
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument(
        "examples", nargs="*", default=["shelf_cod", "north_sea_cod", "two_species"]
    )
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("--batch", type=int, default=9)
    options = parser.parse_args()
    print(f"{'CPU time on one core':66}times faster: median (range) of {options.repeats}")
    found = objective.ratios(objective.COD, repeats=options.repeats)
    for name in ("objective", "objective and gradient"):
        print(f"{name + ', icelandic_cod':66}{spread(found[name], 1)}", flush=True)
    for name in options.examples:
        for label, ratio in replicate_rows(name, options.repeats, options.batch):
            print(f"{label:66}{ratio}", flush=True)
    print(
        "The joint and effective rows compare two estimators: Gadget2's count is that of staged weighting."
    )


if __name__ == "__main__":
    main()
