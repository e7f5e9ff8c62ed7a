"""Whether DTD ranks defaults, and their probability. It reads results, and knows no stage.

`rows` become a monthly `history`, which with the events is a `sample` and its `risk_set`. That goes
to `evaluation`, or through `training` to a `model`.
"""
