from .launch import serve
from .shortcut import make_shortcut

__all__ = ["make_shortcut", "serve"]
