from .autoencoders.latent import LatentEncoder
from .composed import ComposedRecogniser, freeze
from .discovery import discover
from .dpgmm.combination import combine, match_classes
from .dpgmm.recogniser import DpgmmRecogniser
from .loop import LoopRecogniser
from .settings import Settings
from .supervised.align import align
from .supervised.bottleneck import BottleneckEncoder
from .supervised.settings import TrainSettings
from .supervised.train import train

__all__ = [
    "BottleneckEncoder",
    "ComposedRecogniser",
    "DpgmmRecogniser",
    "LatentEncoder",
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
