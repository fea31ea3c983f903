"""What a reader sees of the viewer's two pictures, and where to point in them."""

import itertools
from decimal import ROUND_HALF_UP, Decimal

# Draws both pictures once more, and notes each text with its box.
_TEXTS = """import("viewer/view.js").then(async ({ redraw }) => {
    const pen = CanvasRenderingContext2D.prototype, { fillRect, fillText } = pen, texts = {};
    pen.fillRect = function (x, y, ...size) {
        if (x === 0 && y === 0) texts[this.canvas.id] = [];
        fillRect.call(this, x, y, ...size);
    };
    pen.fillText = function (text, x, y) {
        texts[this.canvas.id].push({ text, left: x, right: x + this.measureText(text).width, y });
        fillText.call(this, text, x, y);
    };
    redraw();
    while (Object.keys(texts).length < 2) await new Promise(requestAnimationFrame);
    Object.assign(pen, { fillRect, fillText });
    return texts;
})"""
_TEXT_HEIGHT = 11
# The redraw is run at once, since waiting for a frame at each of many places would take long.
# The pictures are hidden meanwhile, and so not drawn.
_WORDS_AT = """(times) => {
    const frame = globalThis.requestAnimationFrame, asked = [];
    globalThis.requestAnimationFrame = (paint) => asked.push(paint);
    const pictures = ["timeline", "strip"].map(m.element);
    for (const { style } of pictures) style.display = "none";
    const words = times.map((timeS) => {
        m.goTo(timeS);
        m.show(timeS, 0);
        asked.pop()();
        return [m.element("place").textContent, m.element("values").textContent];
    });
    globalThis.requestAnimationFrame = frame;
    for (const { style } of pictures) style.display = "";
    m.layOutStrip();
    return words;
}"""


def words_at(report, times_s):
    """For each time, the line on the cursor's place and the line of values."""
    report.settle()
    return report.evaluate("view", f"({_WORDS_AT})({[float(time_s) for time_s in times_s]})")


def rounded(cell, decimals):
    """A cell of beats.csv, as the viewer should show it."""
    return (
        f"{Decimal(cell).quantize(Decimal(1).scaleb(-decimals), ROUND_HALF_UP):z}" if cell else "\N{EN DASH}"
    )


def drawn_texts(report):
    """Those of the timeline, and those of the strip."""
    texts = report.page.evaluate(_TEXTS)
    return texts["viewer-timeline"], texts["viewer-strip"]


def overprinted(texts):
    return [
        (a["text"], b["text"])
        for a, b in itertools.combinations(texts, 2)
        if abs(a["y"] - b["y"]) < _TEXT_HEIGHT and a["left"] < b["right"] and b["left"] < a["right"]
    ]


def timeline_point(report, time_s, title, down=0):
    """Where the timeline shows a time, in the row that has this title, or some pixels further down."""
    report.timeline.evaluate("(canvas) => canvas.scrollIntoView()")
    y = next(text["y"] for text in drawn_texts(report)[0] if text["text"] == title)
    view, box = report.view, report.timeline.bounding_box()
    left = 44 if box["width"] < 640 else 150
    share = (time_s - view["fromS"]) / (view["toS"] - view["fromS"])
    return box["x"] + left + share * (box["width"] - left), box["y"] + y + down


def strip_holds(report, from_s, to_s):
    drawn_texts(report)
    return float(report.strip.get_attribute("data-from-s")) < from_s and to_s < float(
        report.strip.get_attribute("data-to-s")
    )
