"""[montecarlo]: distributions for the inputs."""

from gadgetboot.study.section import Section


class MonteCarlo(Section):
    pass
