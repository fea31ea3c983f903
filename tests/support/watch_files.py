"""Simulated intervals as sports watches save them."""

from tests.support.files import intervals_ms

RR = intervals_ms().astype(int).tolist()
LIST = " ".join(map(str, RR))
HRM = (
    "[Params]\r\nVersion=106\r\nDate=20080125\r\nStartTime=08:57:29.0\r\nInterval=238\r\n\r\n"
    "[IntTimes]\r\n00:00:30.5\t84\t52\r\n0\t0\r\n[IntNotes]\r\n1\tupright\r\n[HRZones]\r\n900\r\n\r\n[HRData]\r\n"
) + LIST.replace(" ", "\r\n")
SML = (
    '<?xml version="1.0" encoding="utf-8"?><sml xmlns="http://www.suunto.com/schemas/sml"><DeviceLog>'
    f"<Header><DateTime>2008-01-25T08:57:29</DateTime></Header><Data>5</Data><R-R><Data>{LIST}</Data></R-R>"
    "</DeviceLog></sml>"
)
