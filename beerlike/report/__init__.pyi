from .excerpts import Specimen
from .hits import SIGNATURE, render_hits
from .inventory import Inventory, read_inventory
from .page import ASSETS
from .reading import renew_report, write_report
from .speakers import turns_of

__all__ = [
    "ASSETS",
    "SIGNATURE",
    "Inventory",
    "Specimen",
    "read_inventory",
    "render_hits",
    "renew_report",
    "turns_of",
    "write_report",
]
