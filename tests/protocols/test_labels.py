from rtmonitor.protocols.protocol import matches


def test_an_accent_matches_however_it_is_typed():
    composed, decomposed = "r\u00fcckenlage", "ru\u0308ckenlage"
    assert matches(composed, decomposed) and matches(decomposed, composed)
    assert not matches(composed, "ruckenlage")
