"""study.html, and its figures as files."""

from collections.abc import Iterator, Sequence
from pathlib import Path

from ...base.text import listed
from ...outputs.report.page import render_page, render_part
from ..comparisons import Family
from ..gathering import Gathered
from ..left_out import LeftOut
from ..measures import compared_measures, log_measures
from ..nights import Nights
from ..study import Study
from ..wording import counted
from .answer import headline, p_limit, size_text, small_n_caution
from .methods import methods_paragraph
from .plots import draw_measure
from .tables import PaperTable, descriptive_tables, find_samples, poorest, quality_table

_TEMPLATES = Path(__file__).parent / "templates"
_MOST_TABLES, _MOST_SAMPLES, _MOST_ROWS = 24, 40, 30


class StudyPage:
    def __init__(self, study: Study, gathered: Gathered, families: Sequence[Family], nights: Nights) -> None:
        self._study, self._gathered, self._families, self._nights = study, gathered, families, nights
        self._samples = find_samples(gathered)
        measures, skewed = compared_measures(study.config), log_measures(study.config)
        drawings = {m: draw_measure(m, self._samples[:_MOST_SAMPLES], m in skewed) for m in measures}
        self._drawings = {measure: drawing for measure, drawing in drawings.items() if drawing}
        self.left_out = LeftOut(gathered, measures)
        self.headline = headline(gathered, families, nights.headline if nights.rows else "", study.config)
        self.caution = small_n_caution(families)

    def figures(self) -> Iterator[tuple[str, bytes]]:
        """Each with the stem of its file."""
        css = render_part("study.css", _TEMPLATES)
        drawings = {measure.name: drawing for measure, drawing in self._drawings.items()}
        return (
            (name, drawing.as_file(css)) for name, drawing in {**drawings, **self._nights.figures}.items()
        )

    def html(self, warnings: Sequence[str]) -> bytes:
        config, gathered, measures = self._study.config, self._gathered, list(self._drawings)
        tables = [PaperTable(family, config) for family in self._families]
        samples, shown = self._samples[:_MOST_SAMPLES], self._families[:_MOST_TABLES]
        subjects = list(gathered.subjects.values())
        remarks = sorted(gathered.remarks.items(), key=lambda remark: -len(remark[1]))
        pieces = render_page(
            "study.html",
            _TEMPLATES,
            study=self._study,
            gathered=gathered,
            headline=self.headline,
            caution=self.caution,
            warnings=warnings,
            tables=tables,
            described=list(descriptive_tables(samples, measures, shown, config)),
            drawings=list(self._drawings.values()),
            samples=len(self._samples),
            left_out=self.left_out,
            quality=quality_table(subjects),
            poorest=quality_table(poorest(subjects, _MOST_ROWS // 2)) if len(subjects) > _MOST_ROWS else None,
            remarks=[{"text": text, "folders": folders} for text, folders in remarks],
            nights=self._nights,
            methods=methods_paragraph(
                gathered, self.left_out, measures, self._families, config, self._nights.methods
            ),
            level=f"{config.study.confidence_pct:g} %",
            p_limit=p_limit(config),
            most={"tables": _MOST_TABLES, "samples": _MOST_SAMPLES, "rows": _MOST_ROWS},
            counted=counted,
            listed=listed,
            size_text=size_text,
        )
        return b"".join(pieces)
