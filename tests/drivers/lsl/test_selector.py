import pytest
from hypothesis import given
from hypothesis import strategies as st

from rtmonitor.base.errors import ConfigError
from rtmonitor_drivers.lsl.selector import Selector, parse_selector, selector_text

TEXT = st.text(st.characters(codec="utf-8")) | st.sampled_from(["type=x", "a,host=b", "//", "%2C", ""])


@pytest.mark.parametrize(
    ("text", "selector"),
    [
        ("", Selector({})),
        ("Polar, left", Selector({"name": "Polar, left"})),
        ("type=ECG, channel=2", Selector({"type": "ECG"}, channel="2")),
        ("RR x,unit=1/1024s,markers=cues", Selector({"name": "RR x"}, unit="1/1024s", markers="cues")),
    ],
)
def test_examples(text, selector):
    assert parse_selector(text) == selector


def test_a_key_given_twice_is_refused():
    with pytest.raises(ConfigError, match="twice"):
        parse_selector("a,name=b")


@given(st.fixed_dictionaries({"name": TEXT}, optional={"source_id": TEXT, "host": TEXT}))
def test_what_scan_prints_is_read_back(properties):
    text = selector_text(properties)
    assert text.isprintable()
    assert parse_selector(text).properties == properties
