"""Writes a printout as a PDF of green-bar fanfold paper, with 10 characters and 6 lines to the inch."""

import io
from functools import cache
from typing import Any

from reportlab.pdfbase import pdfmetrics
from reportlab.pdfbase.cidfonts import UnicodeCIDFont
from reportlab.pdfbase.ttfonts import TTFError, TTFont
from reportlab.pdfgen.canvas import Canvas
from rich.cells import cell_len

from deckrun.basics.wording import harmless
from deckrun.printout.pages import Page, paginate
from deckrun.printout.report import Report

_COLUMN, _LINE, _FONT_SIZE = 7.2, 12.0, 12
_STRIP = 36.0  # the perforated edge that has the sprocket holes
_SIDE = _STRIP + 24.3  # with 132 columns, this makes the usual 14 7/8 inches
_TOP_LINES = _BAR_LINES = 3
_PAPER, _BAR, _HOLE, _INK, _RED = (
    (0.995, 0.99, 0.965),
    (0.85, 0.94, 0.85),
    (0.55,) * 3,
    (0.1, 0.1, 0.14),
    (0.65, 0.05, 0.05),
)


def pdf_bytes(report: Report) -> bytes:
    """Return a printout as a PDF."""
    file = io.BytesIO()
    canvas = Canvas(file, invariant=True, pageCompression=True)
    canvas.setTitle(harmless(report.result.name))
    canvas.setAuthor("")
    canvas.setCreator("deckrun")
    canvas.setDateFormatter(lambda *_: report.date.strftime("D:%Y%m%d%H%M%S"))
    papers: set[str] = set()
    for number, page in enumerate(paginate(report)):
        lines = len(page.lines) if page.style.page_length > 1000 else page.style.page_length
        width, height = 2 * _SIDE + page.style.page_width * _COLUMN, (lines + 2 * _TOP_LINES) * _LINE
        canvas.setPageSize((width, height))
        if (paper := f"paper{page.style.page_width}x{lines}") not in papers:
            papers.add(paper)
            _draw_paper(canvas, paper, width, height)
        canvas.doForm(paper)
        _draw_text(canvas, page, height)
        for place, (line, key) in enumerate(page.keys):
            canvas.bookmarkPage(f"{number}.{place}", fit="XYZ", left=0, top=_baseline(line - 2, height))
            canvas.addOutlineEntry(
                harmless(key.identification) or key.kind, f"{number}.{place}", key.depth, key.depth > 0
            )
        canvas.showPage()
    canvas.showOutline()
    canvas.save()
    return file.getvalue()


def _baseline(line: int, height: float) -> float:
    return height - (_TOP_LINES + line + 1) * _LINE + 2.6


def _draw_paper(canvas: Any, name: str, width: float, height: float) -> None:
    canvas.beginForm(name, 0, 0, width, height)
    canvas.setFillColorRGB(*_PAPER)
    canvas.rect(0, 0, width, height, stroke=0, fill=1)
    canvas.setFillColorRGB(*_BAR)
    for line in range(_TOP_LINES, round(height / _LINE) - _TOP_LINES, 2 * _BAR_LINES):
        canvas.rect(_STRIP + 6, height - (line + _BAR_LINES) * _LINE, width - 2 * _STRIP - 12, _BAR_LINES * _LINE, 0, 1)
    canvas.setFillColorRGB(*_HOLE)
    canvas.setStrokeColorRGB(*_HOLE)
    canvas.setLineWidth(0.4)
    canvas.setDash(2, 3)
    for hole_x, tear_x in ((_STRIP / 2, _STRIP), (width - _STRIP / 2, width - _STRIP)):
        canvas.line(tear_x, 0, tear_x, height)
        for hole in range(int(height // _STRIP)):
            canvas.circle(hole_x, height - (hole + 0.5) * _STRIP, 5.6, stroke=0, fill=1)
    canvas.endForm()


def _draw_text(canvas: Any, page: Page, height: float) -> None:
    text = canvas.beginText()
    for number, line in enumerate(page.lines):
        colour = page.styles[number].color if number in page.styles else None
        courier = "Courier-Bold" if colour else "Courier"
        text.setFillColorRGB(*(_RED if colour and colour.name == "red" else _INK))
        # Other fonts have other widths, so each of their characters is put in its own column.
        column = 0
        for piece in [line] if _is_in_courier(line) else line:
            font = courier if _is_in_courier(piece) else _font_for(piece)
            text.setFont(font, _FONT_SIZE)
            start = column - 1 if piece and not cell_len(piece) else column  # an accent goes over the letter before it
            text.setTextOrigin(_SIDE + start * _COLUMN, _baseline(number, height))
            text.textOut(piece)
            column += cell_len(piece)
    canvas.drawText(text)


def _is_in_courier(text: str) -> bool:
    return text.isascii() or text.encode("cp1252", "ignore").decode("cp1252") == text


@cache
def _font_for(character: str) -> str:
    """Return the font for a character: DejaVu if it is installed, one that readers bring for wide ones, or Courier."""
    if (mono := _dejavu()) and ord(character) in mono.face.charToGlyph:
        return str(mono.fontName)
    if cell_len(character) == 2 and ord(character) < 0x10000:
        name = "HYSMyeongJo-Medium" if "\uac00" <= character <= "\ud7a3" else "STSong-Light"
        pdfmetrics.registerFont(UnicodeCIDFont(name))
        return name
    return "Courier"


@cache
def _dejavu() -> Any:
    try:
        font = TTFont("DejaVuSansMono", "DejaVuSansMono.ttf")
    except TTFError:
        return None
    pdfmetrics.registerFont(font)
    return font
