"""Which channel of a file or a stream is the heart's, and which give the pressure, the load and the breathing.

A reader only describes its channels (`channel_info.py`). `heart.py` lists the ways in which they could be read,
`plausibility.py` tests each way on its first values, and `deciding.py` takes one or refuses. `pressure.py` and
`row_channels.py` then choose among the other channels, and `further.py` chooses for a source of --with.
"""
