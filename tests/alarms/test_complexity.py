import itertools

import msgspec
import numpy as np
import pytest

from rtmonitor import Config, RrChunk
from rtmonitor.config.load import load_layers
from tests.support.complexity_trials import TiltTest, pooled
from tests.support.narl_series import resting
from tests.support.running import play, recut

LATER_KEYS = ("rate_log_rise", "usual_pfd_spread", "follow_s")
RELEASED_TABLE = {k: v for k, v in msgspec.to_builtins(Config().complexity).items() if k not in LATER_KEYS}


def shaped(sizes, means_ms=900):
    return RrChunk(means_ms + sizes * (resting(len(sizes)) - 900))


def test_it_follows_the_tilts_of_all_ten_subjects(data):
    names = [path.stem for path in (data / "prcp").glob("*.wqrs")]
    delays_s, false, supine_h = pooled([TiltTest(name).through_monitor() for name in names])
    assert np.isfinite(delays_s).mean() >= 0.85 and np.nanmedian(delays_s) < 60 and false / supine_h < 1


def test_a_rise_in_rate_is_not_enough():
    assert not play([shaped(np.ones(1500), np.interp(range(1500), (500, 1100), (900, 650)))]).alerts


@pytest.mark.parametrize("over_beats", [1, 4000])
def test_a_loss_at_a_constant_rate_is_found_however_slow_and_stays_raised(over_beats):
    outcome = play([shaped(np.interp(range(over_beats + 1500), (500, 500 + over_beats), (1, 0.15)))])
    assert [(alert.name, alert.state) for alert in outcome.alerts] == [("complexity_loss", "raised")]
    assert "heart rate" not in outcome.alerts[0].message


def test_the_cut_of_the_input_changes_nothing():
    inputs = [shaped(np.repeat([1, 0.8, 0.25, 1], 300), np.repeat([900, 880, 700, 900], 300))]
    whole = play(inputs)
    assert "the heart rate rose" in whole.named("complexity_loss")[0].message
    assert play(recut(inputs, itertools.cycle([1, 5, 40]))).alerts_without_ids == whole.alerts_without_ids


def test_settings_from_version_0_1_keep_its_rule(tmp_path):
    def later(config):
        return [getattr(config.complexity, key) for key in LATER_KEYS]

    old, new = tmp_path / "old.toml", tmp_path / "new.toml"
    old.write_text("[complexity]\n" + "".join(f"{key} = {value}\n" for key, value in RELEASED_TABLE.items()))
    new.write_text("[complexity]\npfd_64_drop = 0.2\n")
    assert later(load_layers(old).config()) == [0, 0, 0]
    assert later(load_layers(new).config(recorded={"complexity": RELEASED_TABLE})) == [0, 0, 0]
    assert later(load_layers(new).config()) == later(Config()) and all(later(Config()))
    assert later(load_layers(old, ["complexity.follow_s=60"]).config()) == [0, 0, 60]
