"""The methods paragraph, from the settings and the version that the results themselves give."""

from collections import Counter
from collections.abc import Iterator, Sequence
from importlib.metadata import version

from ...base.columns import Column
from ...base.text import listed
from ...config.settings import Config
from ...indices.stretch_kernels import HIGHEST_HZ, LF_TO_HZ, LOWEST_HZ, TOLERANCE_SD
from ..comparisons import Family
from ..gathering import Gathered
from ..left_out import LeftOut
from ..wording import counted
from .answer import p_limit

_SIGNALS = {"ecg": "ECG", "rr": "RR intervals", "pressure": "arterial pressure", None: "no signal"}


def _used(gathered: Gathered, setting: str, factor: float = 1) -> str:
    """Each value that a recording was analysed with."""
    values = gathered.settings.get(setting, ["unknown"])
    return " or ".join(value if isinstance(value, str) else f"{factor * value:g}" for value in values)


def _qualifier_if_on(gathered: Gathered, setting: str) -> str | None:
    """None if a setting was off in every recording. Otherwise the words that say in how many it was on."""
    values = gathered.settings.get(setting, [])
    return None if not any(values) else "" if all(values) else " in some recordings"


def _recordings(gathered: Gathered) -> Iterator[str]:
    kinds = Counter[str]()
    for (kind, rate_hz), count in gathered.signals.items():
        kinds[_SIGNALS[kind] + (f" at {rate_hz:g} Hz" if rate_hz and kind != "rr" else "")] += count
    signals = listed((name if len(kinds) == 1 else f"{count} of {name}" for name, count in kinds.items()), 5)
    subjects = [subject for subject in gathered.subjects.values() if subject.recordings]
    yield (
        f"We analysed {counted(kinds.total(), 'recording')} ({signals}) of {counted(len(subjects), 'subject')} "
        f"with rtmonitor {_used(gathered, 'version')}."
    )
    beats, corrected = sum(s.beats for s in subjects), sum(s.corrected_beats for s in subjects)
    yield (
        f"Beats were classified automatically, and {100 * corrected / max(beats, 1):.1f} % were not normal."
    )
    if (qualifier := _qualifier_if_on(gathered, "labels.correct")) is None:
        yield "Intervals were not corrected, but noisy ones were left out."
    else:
        yield f"The intervals around ectopic, missed and false beats were replaced by estimates{qualifier}."
    if edits := sum(subject.edits for subject in subjects):
        yield f"A review made {counted(edits, 'edit')} in {counted(gathered.edited_recordings, 'recording')}."
    else:
        yield "No beat was edited by hand."


def _stretches(gathered: Gathered, left_out: LeftOut) -> Iterator[str]:
    averages = [average for average in gathered.averages() if not average.condition.is_night]
    if not (lengths_s := [length_s for average in averages for length_s in average.lengths_s]):
        return
    if gathered.has_markers and _qualifier_if_on(gathered, "steady.settle_s") is not None:
        yield f"The first {_used(gathered, 'steady.settle_s')} s after each marker were left out."
    cut = f"Each {'phase' if gathered.has_markers else 'recording'} was cut into stretches"
    yield f"{cut} of {_used(gathered, 'steady.stretch_s')} s, the last of which could overlap the one before."
    if short := sum(length_s < min(gathered.settings["steady.stretch_s"]) for length_s in lengths_s):
        yield f"In {counted(short, 'case')} there was only one shorter stretch, of at least {int(min(lengths_s))} s."
    rejected = left_out.rejected_stretches
    total = sum(average.stretches for average in averages) + rejected
    yield (
        f"Stretches were rejected if over {_used(gathered, 'gates.max_bad_share', 100)} % of their intervals "
        f"were corrected, followed a gap or came in an irregular rhythm ({rejected:,} of {total:,})."
    )
    if gathered.recoveries:
        yield f"Supine phases after a reflex faint were left out ({gathered.recoveries:,})."
    if gathered.fainted:
        yield f"In {counted(len(gathered.fainted), 'recording')} the upright figures run up to such a faint."
    yield "Figures were averaged over each repeat's stretches, and then over each subject's repeats of a condition."
    if any(average.has_long_repeats for average in averages):
        yield "A repeat that gave over an hour counted once for each hour."


def _figures(gathered: Gathered, names: set[str]) -> Iterator[str]:
    spectrum = "a linear trend removed from each window"
    if (qualifier := _qualifier_if_on(gathered, "hrv.detrend_lambda")) is None:
        yield "The intervals were not detrended."
    else:
        spectrum = f"resampling at 4 Hz, windows of up to {_used(gathered, 'hrv.welch_window_s')} s"
        yield (
            f"The trend was removed by smoothness priors{qualifier} (λ = {_used(gathered, 'hrv.detrend_lambda')}), "
            "except for the rate, the mean interval, PFD, LLE and IDLE."
        )
    if any(name.startswith(("hrv_lf", "hrv_hf")) for name in names):
        yield (
            f"Power in the LF ({LOWEST_HZ:g} to {LF_TO_HZ:g} Hz) and HF ({LF_TO_HZ:g} to {HIGHEST_HZ:g} Hz) bands "
            f"came from Welch's method (Hann taper, {spectrum})."
        )
    embedding = f"dimension {_used(gathered, 'wolf.dimension')}, delay {_used(gathered, 'wolf.delay')}"
    definitions = {
        ("hrv_sample_entropy",): f"Sample entropy used m = 2 and r = {TOLERANCE_SD:g} SD.",
        ("hrv_dfa_alpha1",): f"DFA a1 used boxes of 4 to {_used(gathered, 'hrv.alpha1_largest_box')} beats.",
        ("hrv_dfa_alpha2",): (
            f"DFA a2 used boxes of {_used(gathered, 'hrv.alpha2_smallest_box')} to 64 beats."
        ),
        ("hrv_pfd", "pfd_64"): "PFD is the pattern fractal dimension of the intervals.",
        ("hrv_lle", "lle"): f"LLE is the largest Lyapunov exponent by Wolf's method ({embedding}).",
        ("hrv_idle", "idle"): (
            "IDLE is the instantaneous dominant Lyapunov exponent of a nonlinear point-process model of the beats "
            f"({_used(gathered, 'narl.mode')} fit)."
        ),
        ("pfd_64", "idle"): "Sliding figures were computed at each beat and averaged over the same time.",
        ("breathing_per_min",): (
            "The breathing rate is the median of the steady part, from a respiration channel where there was one, "
            "and otherwise from the ECG or the intervals."
        ),
        ("first_threshold_bpm", "first_threshold_load", "second_threshold_bpm", "second_threshold_load"): (
            "Each exercise threshold was the mean of two heart rates: where a line fitted to DFA a1 over the ramp met "
            f"{_used(gathered, 'thresholds.first_alpha1')} or {_used(gathered, 'thresholds.second_alpha1')}, and, "
            f"after a maximal effort, {_used(gathered, 'thresholds.first_peak_pct')} or "
            f"{_used(gathered, 'thresholds.second_peak_pct')} % of the peak rate."
        ),
        ("brs_ms_per_mmhg",): "Baroreflex sensitivity came from the sequence method.",
        ("ei_ratio", "valsalva_ratio", "ratio_30_15"): (
            "The autonomic ratios came from the manoeuvres themselves."
        ),
    }
    yield from (sentence for measures, sentence in definitions.items() if names.intersection(measures))


def _tests(families: Sequence[Family], config: Config) -> Iterator[str]:
    if not (families := [family for family in families if family.size]):
        return
    if any(family.contrast.is_paired for family in families):
        yield (
            "Conditions were compared within subjects by the paired t test, with Cohen's dz as the effect size "
            "and Wilcoxon's signed-rank test as a check."
        )
    words = {
        "conditions": "conditions of different subjects",
        "groups": "groups",
        "changes": "the groups' changes between conditions",
    }
    if apart := listed({words[f.contrast.kind]: 0 for f in families if not f.contrast.is_paired}):
        yield (
            f"{apart.capitalize()} were compared by Welch's t test, with Cohen's d (unpooled SD) as the effect "
            "size and the Mann-Whitney test as a check."
        )
    if logged := {c.measure.caption: 0 for family in families for c in family.comparisons if c.logarithms}:
        yield f"We tested {listed(logged)} as logarithms, and give ratios of geometric means."
    sizes = sorted({family.size for family in families})
    size = counted(sizes[-1], "measure") if len(sizes) == 1 else f"{sizes[0]} to {sizes[-1]} measures"
    scope = f" of each comparison, but not across the {len(families)} comparisons" * (len(families) > 1)
    yield (
        f"Tests were two-sided (SciPy {version('scipy')}), with the subject as the unit. P values were corrected "
        f"by Holm's method for the {size}{scope}, and a corrected p under {p_limit(config):g} was taken as "
        f"significant. The {config.study.confidence_pct:g} % confidence intervals are not corrected."
    )


def methods_paragraph(
    gathered: Gathered,
    left_out: LeftOut,
    measures: Sequence[Column],
    families: Sequence[Family],
    config: Config,
    of_nights: str,
) -> str:
    """`measures` are those that the page shows."""
    if not gathered.signals:
        return ""
    sentences = [
        *_recordings(gathered),
        *_stretches(gathered, left_out),
        *_figures(gathered, {measure.name for measure in measures}),
        of_nights,
        f"We left out {left_out.counts}." * bool(left_out.counts),
        *_tests(families, config),
    ]
    return " ".join(filter(None, sentences))
