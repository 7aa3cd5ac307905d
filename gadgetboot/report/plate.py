"""What a section of the report is made of: figures and tables, with all that goes with them."""

from dataclasses import dataclass

import pandas as pd
from matplotlib.figure import Figure

Cells = tuple[list[str], list[list[str]]]  # a header, and rows


@dataclass(frozen=True)
class Plate:
    name: str  # of its files, once it is made safe for those
    title: str
    caption: str  # how to read it
    figure: Figure
    data: pd.DataFrame  # what is drawn


@dataclass(frozen=True)
class Table:
    title: str
    caption: str
    header: list[str]
    rows: list[list[str]]
