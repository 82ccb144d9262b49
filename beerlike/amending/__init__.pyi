from .names import name
from .recordings import add

__all__ = ["add", "name"]
