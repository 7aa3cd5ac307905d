"""[project]: reference points and forecasts."""

from gadgetboot.study.section import Section


class Project(Section):
    pass
