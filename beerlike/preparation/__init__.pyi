from .features import check, feature_settings, write_features
from .job import prepare

__all__ = ["check", "feature_settings", "prepare", "write_features"]
