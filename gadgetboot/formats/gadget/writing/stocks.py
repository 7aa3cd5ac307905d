"""A stock's files."""

from collections.abc import Iterator, Sequence

from gadgetboot.core.description import Cohort, Receivers, Stock
from gadgetboot.core.errors import InputError
from gadgetboot.core.formula import Formula
from gadgetboot.formats.gadget.cohorts import FISH_PER_UNIT
from gadgetboot.formats.gadget.writing.text import Files, Row, Spelling, lines, table


class StockWriter:
    """`files` holds the stock file, whose path is `path`, and those that it names."""

    def __init__(self, stock: Stock, spell: Spelling) -> None:
        self.stock = stock
        self.spell = spell
        self.name = spell.stocks[stock.name]
        self.files: Files = {}
        self.notes: list[str] = []
        self.path = self._file("stock", lines(self._stock_file()))

    def _file(self, kind: str, text: str) -> str:
        path = f"Modelfiles/{kind}.{self.name}"
        self.files[path] = text
        return path

    def _stock_file(self) -> Iterator[Row]:
        stock, spell, grid = self.stock, self.spell, self.stock.lengths
        limits = grid.limits.tolist()
        groups = f"Aggfiles/stock.{self.name}.len.agg"
        self.files[groups] = lines((f"len{i + 1}", *limits[i : i + 2]) for i in range(grid.size))
        yield "stockname", self.name
        yield "livesonareas", *(area + 1 for area in stock.areas)
        yield from self._ages()
        yield from self._lengths(limits[0], limits[-1])
        yield "refweightfile", self._reference_weights()
        yield "growthandeatlengths", groups
        yield from self._growth()
        yield "naturalmortality", *spell.each(stock.natural_mortality)
        yield "iseaten", 1
        yield "preylengths", groups
        yield "energycontent", spell(stock.energy)
        yield from self._predation()
        yield from self._initial()
        yield from self._migration()
        yield from self._maturation()
        yield "doesmove", int(stock.transition is not None)
        if stock.transition:
            yield "transitionstocksandratios", *self._receivers(stock.transition.receivers)
            yield "transitionstep", stock.transition.season
        yield from self._renewal()
        yield from self._spawning()

    def _ages(self) -> list[Row]:
        return [("minage", self.stock.ages[0]), ("maxage", self.stock.ages[-1])]

    def _lengths(self, lowest: float, highest: float) -> list[Row]:
        return [("minlength", lowest), ("maxlength", highest), ("dl", self.stock.lengths.width)]

    def _reference_weights(self) -> str:
        references = {cohort.weight.reference for cohort in self.stock.cohorts} - {()}
        if references:
            return self._file("refweight", lines(references.pop()))
        rows = [(length, 1e-5 * length**3) for length in self.stock.lengths.limits.tolist()]
        comment = "; Gadget2 needs this table, though nothing in this model reads it.\n"
        return self._file("refweight", comment + lines(rows))

    def _growth(self) -> Iterator[Row]:
        growth = self.stock.growth
        yield "doesgrow", int(growth is not None)
        if growth and growth.largest_jump >= self.stock.lengths.size:
            self.notes.append(
                f"{self.stock.name}: Gadget2 grows fish wrongly when the largest jump is not below "
                "the number of length groups, so all its scores will differ."
            )
        if growth:
            parameters = (growth.linf, growth.k, growth.weight.factor, growth.weight.exponent)
            yield "growthfunction", "lengthvbsimple"
            yield "growthparameters", *self.spell.each(parameters)
            yield "beta", self.spell(growth.beta)
            yield "maxlengthgroupgrowth", growth.largest_jump

    def _initial(self) -> Iterator[Row]:
        cohorts = [cohort for cohort in self.stock.cohorts if cohort.step is None]
        if len({(cohort.age, cohort.area) for cohort in cohorts}) < len(cohorts):
            self.notes.append(
                f"{self.stock.name}: Gadget2 keeps only the last initial cohort of an age and area."
            )
        yield ("initialconditions",)
        yield from self._ages()
        rows = [
            (c.age, c.area + 1, *self.spell.each((c.number, 1 / FISH_PER_UNIT))) for c in cohorts
        ]
        idle = (self.stock.ages[-1] + 1, self.stock.areas[0] + 1, 0, 0)
        yield from self._cohorts("initial", cohorts, "age area agefactor areafactor", rows, idle)

    def _renewal(self) -> Iterator[Row]:
        calendar = self.spell.model.calendar
        cohorts = [cohort for cohort in self.stock.cohorts if cohort.step is not None]
        cohorts.sort(key=lambda cohort: cohort.step or 0)
        yield "doesrenew", int(bool(cohorts))
        rows = [
            (*calendar.year_and_season(c.step or 0), c.area + 1, c.age, self._units(c.number))
            for c in cohorts
        ]
        idle = (calendar.first_year - 1, 1, self.stock.areas[0] + 1, self.stock.ages[0], 0)
        if cohorts:
            yield from self._cohorts("renewal", cohorts, "year step area age number", rows, idle)

    def _units(self, fish: Formula) -> str:
        return self.spell(fish / FISH_PER_UNIT)

    def _cohorts(
        self, kind: str, cohorts: list[Cohort], columns: str, heads: Sequence[Row], idle: Row
    ) -> Iterator[Row]:
        """The length range and file of cohorts, whose rows start with `heads`."""
        grid = self.stock.lengths
        ranges = {self._covered(cohort) for cohort in cohorts} or {(0, grid.size)}
        if len(ranges) > 1:
            self.notes.append(
                f"{self.stock.name}: Gadget2 spreads all {kind} cohorts over one length range, "
                "where each has its own here, so their lengths will differ in the tails."
            )
        limits = grid.limits.tolist()
        yield from self._lengths(limits[min(ranges)[0]], limits[max(end for _, end in ranges)])
        references = {cohort.weight.reference for cohort in cohorts}
        if len(references) > 1:
            problem = f"Gadget2 gives all its {kind} cohorts one kind of weight at length"
            raise InputError(self.stock.name, problem, "Use one kind, or write CSV.")
        by_condition = any(references)
        names = ["mean", "sd", *(["condition"] if by_condition else ["alpha", "beta"])]
        rows = []
        for head, cohort in zip(heads, cohorts, strict=True):
            values = (
                cohort.mean_length,
                cohort.length_sd,
                cohort.weight.factor,
                cohort.weight.exponent,
            )
            rows.append((*head, *self.spell.each(values[: len(names)])))
        text = table(" ".join([columns, *names]), lines(rows), (*idle, *(1 for _ in names)))
        yield "normalcondfile" if by_condition else "normalparamfile", self._file(kind, text)

    def _covered(self, cohort: Cohort) -> tuple[int, int]:
        """The first group of its length range, and the one after the last."""
        lowest, highest = cohort.length_range
        midpoints = self.stock.lengths.midpoints
        return sum(x <= lowest for x in midpoints), sum(x < highest for x in midpoints)

    def _maturation(self) -> Iterator[Row]:
        maturation = self.stock.maturation
        yield "doesmature", int(maturation is not None)
        if maturation:
            rows: list[Row] = [("maturestocksandratios", *self._receivers(maturation.receivers))]
            coefficients = self.spell.each(maturation.coefficients)
            if maturation.function != "fixedlength":
                rows.append(("coefficients", *coefficients))
            if maturation.function != "continuous":
                rows.append(("maturitysteps", *maturation.seasons))
            if maturation.function == "fixedlength":
                rows.append(("maturitylengths", *coefficients))
            yield "maturityfunction", maturation.function
            yield "maturityfile", self._file("maturity", lines(rows))

    def _predation(self) -> Iterator[Row]:
        predation, spell = self.stock.predation, self.spell
        yield "doeseat", int(predation is not None)
        if predation:
            yield from spell.suitabilities(predation.suitability)
            yield ("preference",)
            for prey in predation.suitability:
                yield spell.stocks[prey], spell(predation.preference.get(prey, 1.0))
            yield "maxconsumption", *spell.each(predation.largest_ration)
            yield "halffeedingvalue", spell(predation.half_feeding)

    def _migration(self) -> Iterator[Row]:
        calendar = self.spell.model.calendar
        yield "doesmigrate", int(bool(self.stock.migration))
        names: dict[str, str] = {}  # by the matrix's text
        steps = []
        for step, matrix in sorted(self.stock.migration.items()):
            name = names.setdefault(lines(map(self.spell.each, matrix)), f"matrix{len(names) + 1}")
            steps.append((*calendar.year_and_season(step), name))
        if steps:
            blocks = (f"[migrationmatrix]\nname\t{name}\n{text}" for text, name in names.items())
            yield (
                "yearstepfile",
                self._file("migrationsteps", "; year\tstep\tmatrix\n" + lines(steps)),
            )
            yield "definematrices", self._file("migration", "".join(blocks))

    def _spawning(self) -> Iterator[Row]:
        spawning = self.stock.spawning
        yield "doesspawn", int(spawning is not None)
        if spawning:
            years = self.spell.model.calendar.years if spawning.years is None else spawning.years
            curves = {
                "proportionfunction": spawning.proportion,
                "mortalityfunction": spawning.mortality,
                "weightlossfunction": spawning.weight_loss,
                "recruitment": spawning.recruitment,
            }
            weight = spawning.weight
            recruits = spawning.mean_length, spawning.length_sd, weight.factor, weight.exponent
            rows: list[Row] = [
                ("spawnsteps", *spawning.seasons),
                ("spawnareas", *(area + 1 for area in spawning.areas)),
                ("firstspawnyear", years.start),
                ("lastspawnyear", years.stop - 1),
                ("spawnstocksandratios", *self._receivers(spawning.receivers)),
                *((key, c.function, *self.spell.each(c.parameters)) for key, c in curves.items()),
                ("stockparameters", *self.spell.each(recruits)),
            ]
            yield "spawnfile", self._file("spawning", lines(rows))

    def _receivers(self, receivers: Receivers) -> list[str]:
        return [f"{self.spell.stocks[name]} {self.spell(ratio)}" for name, ratio in receivers]
