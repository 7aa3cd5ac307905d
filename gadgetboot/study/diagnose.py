"""[diagnose]: checks of a fit."""

from gadgetboot.study.section import Section


class Diagnose(Section):
    pass
