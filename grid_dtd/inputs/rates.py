"""Whether a rate is in the unit that it is taken to be."""

import numpy as np
import pandas as pd

from grid_dtd.errors import InputError
from grid_dtd.inputs.recognise import Reading
from grid_dtd.panel.tally import Tally

_REFUSED_MAX, _REFUSED_MEDIAN, _DOUBTED_MEDIAN = 0.5, 0.25, 0.1
_DOUBTED_AS_PERCENT = 0.002  # what a decimal rate of up to 20% becomes


def check_rate_unit(rates: "pd.Series[float]", reading: Reading, tally: Tally) -> None:
    sizes, source = rates[np.isfinite(rates)].abs(), reading.source
    if reading.section.unit is not None:
        doubt = "rate columns read as percent that stay below 0.2%; else set rates.unit=decimal"
        is_doubtful = reading.section.unit == 0.01 and sizes.max() < _DOUBTED_AS_PERCENT
    elif sizes.max() > _REFUSED_MAX or sizes.median() > _REFUSED_MEDIAN:
        raise InputError(
            f"{source.label}, column '{source.header[reading.columns.get('rate', 0)]}': it reaches "
            f"{sizes.max():g}, which looks like percent where a decimal is expected. "
            "Say which it is: --set rates.unit=percent or --set rates.unit=decimal."
        )
    else:
        doubt = "rate columns that are mostly above 10%; if in percent, set rates.unit=percent"
        is_doubtful = sizes.median() > _DOUBTED_MEDIAN
    tally.suspect(
        doubt, is_doubtful and source.label not in tally.examples.get(doubt, ()), [source.label]
    )
