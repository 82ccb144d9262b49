from .features import feature_settings, write_features
from .inspection import Inspection, check, inspect_input
from .job import prepare

__all__ = ["Inspection", "check", "feature_settings", "inspect_input", "prepare", "write_features"]
