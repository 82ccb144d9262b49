from .marker import ToneMarker

__all__ = ["ToneMarker"]
