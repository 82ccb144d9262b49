from .excerpts import Specimen
from .hits import SIGNATURE, render_hits
from .reading import renew_report, write_report

__all__ = ["SIGNATURE", "Specimen", "render_hits", "renew_report", "write_report"]
