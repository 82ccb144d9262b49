from .job import FORMATS, export, export_tier

__all__ = ["FORMATS", "export", "export_tier"]
