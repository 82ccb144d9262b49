from .marker import OtherMarker
from .sounds import heard_sounds

__all__ = ["OtherMarker", "heard_sounds"]
