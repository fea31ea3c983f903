"""Which stage a marker's label names: by the user's own pattern, or else by the usual wordings."""

import re
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass

from ..config.section import Section
from .protocol import matches, plain_label

NO_STAGE = ""
"""What a label means that is understood and starts no stage, such as "end of supine"."""
ZERO = "0"
"""Stands for every number that is zero or negative. Other numbers say nothing about the stage."""

LONGEST_LABEL = 200
_CLAUSE_BREAK = re.compile(r"[,;:(\[/]|\. | - ")
# Where two words are written as one, as in "TiltUp" and "warmup".
_GLUED = re.compile(r"(?<=[a-z])(?=[A-Z])|(?i:(?<=tilt|head|warm|cool)(?=up|down|back)|(?<=stand)(?=up))")
_WORD = re.compile(r"(?:(?<!\S)-)?\d+(?:[.,]\d+)?|[^\W\d_]+")
_DURATION = re.compile(r"\S*\d (s|secs?|seconds?|mins?|minutes?)\b")
# The "w/" that stands for "with", which would otherwise be read as watts.
_WITH = re.compile(r"(?<= )w/(?! ?(kg|min|\d))", re.IGNORECASE)
_REASON = re.compile(r" (due|because|after|for|with) .*")


def words(text: str) -> frozenset[str]:
    return frozenset(text.split())


_FILLERS = words(
    "the a of to at into is now patient pt subject phase period position posture start starts started "
    "starting begin begins beginning began initiate initiated initiation onset commence transition on again "
    "slow slowly fast rapid rapidly active actively passive passively quiet"
)
DENIALS = words(
    "not never unable cannot failed failure attempt attempted cancelled canceled refused skipped omitted "
    "prepare preparing preparation ready before planned"
)
ENDINGS = words(
    "end ends ended stop stops stopped off finish finished conclude concluded conclusion complete completed "
    "done terminate terminated termination abort aborted post"
)


@dataclass(frozen=True)
class Wordings:
    """How laboratories name a protocol's stages."""

    vocabulary: Collection[str]
    """A label with any other word is about something else, as "nausea while standing" is."""
    stage_of: Callable[[list[str], str], str | None]
    """From the words of a label and the present stage: the stage that they name, NO_STAGE, or None."""
    only_alone: Collection[str] = ()
    """Words that name no stage from one part of a longer label, as in "pressure: down"."""

    def _read(self, said: list[str], stage: str) -> str | None:
        if said and said[-1] not in self.vocabulary:  # Some programs lose a note's last letter.
            whole = (word for word in self.vocabulary if len(word) > 3 and word[:-1] == said[-1])
            said = [*said[:-1], min(whole, default=said[-1])]
        is_known = all(word in self.vocabulary or word in _FILLERS or word[-1].isdigit() for word in said)
        return self.stage_of(said, stage) if is_known else None

    def stage_named(self, label: str, stage: str) -> str | None:
        """None if the label is not understood. A label of several clauses goes by the first that is understood."""
        if len(label) > LONGEST_LABEL:
            return None
        label = _WITH.sub("with ", label)
        if (named := self._read(_words_of(label), stage)) is not None:
            return named
        clauses = [said for clause in _CLAUSE_BREAK.split(plain_label(label)) if (said := _words_of(clause))]
        for number, said in enumerate(clauses):
            # "Tilt up (not done)" denies the tilt, and "tilt down, not feeling well" does not.
            is_only_denial = set(said) <= DENIALS | _FILLERS | ENDINGS | {"possible", "performed"}
            if DENIALS.intersection(said) and (is_only_denial or number == 0):
                return NO_STAGE
        clear = (said for said in clauses if any(w not in self.only_alone and w.isalpha() for w in said))
        return next((named for said in clear if (named := self._read(said, stage)) is not None), None)


def _words_of(label: str) -> list[str]:
    """In lower case, and without a duration ("5 min") or a reason ("due to nausea")."""
    text = re.sub("-*>|\N{RIGHTWARDS ARROW}", " to ", plain_label(label)).replace("\N{DEGREE SIGN}", " deg ")
    text = " ".join(_WORD.findall(_GLUED.sub(" ", text).casefold()))
    said = _DURATION.sub("", _REASON.sub("", text)).split()
    return [ZERO if re.fullmatch(r"-.*|[0.,]+", word) else word for word in said]


class StageLabels:
    """`settings` has a `<stage>_pattern` for each stage. One that the user has changed replaces the wordings."""

    def __init__(self, settings: Section, wordings: Wordings, *stages: str) -> None:
        def patterns(section: Section) -> Mapping[str, str]:
            return {stage: getattr(section, f"{stage}_pattern") for stage in stages}

        self._wordings, self._patterns, defaults = wordings, patterns(settings), patterns(type(settings)())
        self._own = {stage for stage in stages if self._patterns[stage] != defaults[stage]}

    def is_own(self, stage: str) -> bool:
        """Whether the user has given a pattern of their own for this stage."""
        return stage in self._own

    def leads_to(self, stage: str, label: str, present: str) -> bool:
        """Whether this label moves the test from the `present` stage into another `stage`."""
        if stage == present:
            return False
        # A label that fits any pattern of the user's own is judged by the patterns alone.
        if any(matches(self._patterns[own], label) for own in self._own):
            return matches(self._patterns[stage], label)
        if stage in self._own:
            return label == stage  # The dashboard's key sets the stage's plain name, which must still work.
        named = self._wordings.stage_named(label, present)
        return matches(self._patterns[stage], label) if named is None else named == stage
