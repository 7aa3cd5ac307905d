"""[vpa]: a tuned virtual population analysis."""

from gadgetboot.study.section import Section


class Vpa(Section):
    pass
