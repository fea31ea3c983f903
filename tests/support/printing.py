"""A report as Chromium prints it."""

import io
import re

from pypdf import PdfReader

MM_PER_POINT = 25.4 / 72


class Printed:
    def __init__(self, report, paper, page_ranges="1-3"):
        """Empty `page_ranges` print every page."""
        self._pages = PdfReader(io.BytesIO(report.page.pdf(format=paper, page_ranges=page_ranges))).pages
        self.page_count = len(self._pages)
        self.texts = [self.text(index) for index in range(3)]
        """Of the first three pages."""

    def text(self, page_index):
        """As one line."""
        return re.sub(r"\s+", " ", self._pages[page_index].extract_text())

    def outlines_mm(self, page_index):
        """The width, the height and the number of corners of each line that is drawn."""
        outlines, corners = [], []

        def follow(operator, operands, matrix, _):
            if operator in (b"m", b"l"):
                corners.append((float(operands[0]) * matrix[0], float(operands[1]) * matrix[3]))
            elif operator in (b"S", b"f", b"n") and corners:
                sizes_mm = (MM_PER_POINT * (max(axis) - min(axis)) for axis in zip(*corners, strict=True))
                outlines.append((*sizes_mm, len(corners)))
                corners.clear()

        self._pages[page_index].extract_text(visitor_operand_before=follow)
        return outlines
