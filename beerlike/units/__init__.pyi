from .autoencoders.latent import LatentFeatures
from .composed import ComposedRecogniser, freeze
from .discovery import discover
from .dpgmm.combination import combine, match_classes
from .dpgmm.recogniser import DpgmmRecogniser
from .loop import LoopRecogniser
from .settings import Settings
from .supervised.align import align
from .supervised.bottleneck import BottleneckFeatures
from .supervised.settings import TrainSettings
from .supervised.train import train

__all__ = [
    "BottleneckFeatures",
    "ComposedRecogniser",
    "DpgmmRecogniser",
    "LatentFeatures",
    "LoopRecogniser",
    "Settings",
    "TrainSettings",
    "align",
    "combine",
    "discover",
    "freeze",
    "match_classes",
    "train",
]
