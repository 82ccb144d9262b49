from .excerpts import Specimen
from .hits import SIGNATURE, render_hits
from .reading import report_page, write_report

__all__ = ["SIGNATURE", "Specimen", "render_hits", "report_page", "write_report"]
