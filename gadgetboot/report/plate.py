"""A figure of the report, with all that goes with it."""

from dataclasses import dataclass

import pandas as pd
from matplotlib.figure import Figure


@dataclass(frozen=True)
class Plate:
    name: str  # of its files and anchor, once it is made safe for those
    title: str
    caption: str  # how to read it
    figure: Figure
    data: pd.DataFrame  # what is drawn
