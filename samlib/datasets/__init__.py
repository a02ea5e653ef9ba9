"""Three real lattices, all in the public domain (chapters 4 and 10).

Each is a time series folded into a two-way table, so its noise is not independent.
"""

from importlib import resources
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import pandas as pd

__all__ = ["co2", "elnino", "seattle"]


def elnino() -> "pd.DataFrame":
    """Return monthly sea surface temperature, in °C, off Ecuador and Peru: years by months.

    The data are NOAA's, for the Niño 1+2 region from 1950 to 2010, as distributed with
    statsmodels.

    Examples
    --------
    >>> elnino().shape
    (61, 12)
    """
    return _read("elnino", "month")


def co2() -> "pd.DataFrame":
    """Return carbon dioxide in the air at Mauna Loa, in parts per million: years by months.

    These are monthly means, from 1959 to 2001, of the weekly record of Keeling and Whorf as
    distributed with statsmodels. Three months of 1964 are missing.

    Examples
    --------
    >>> co2().shape, int(co2().isna().sum().sum())
    ((43, 12), 3)
    """
    return _read("co2", "month")


def seattle() -> "pd.DataFrame":
    """Return hourly air temperature in Seattle, in °F: days of the year by hours.

    The data are NOAA's, dated 2010, as distributed with vega-datasets. The hour that the change
    to summer time skips is missing.

    Examples
    --------
    >>> seattle().shape, int(seattle().isna().sum().sum())
    ((365, 24), 1)
    """
    return _read("seattle", "hour")


def _read(name: str, columns: str) -> "pd.DataFrame":
    import pandas as pd

    with (resources.files(__name__) / f"{name}.csv").open() as file:
        table = pd.read_csv(file, index_col=0)
    table.columns = table.columns.astype(int).rename(columns)
    return table
