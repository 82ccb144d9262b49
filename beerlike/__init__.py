"""Find the sounds and words of a language in untranscribed speech."""

__version__ = "0.1.0"
