from .autoencoders.latent import LatentFeatures
from .building import importing_beside, with_own_parts
from .composed import ComposedRecogniser, freeze, starting_loop, traced
from .discovery import discover
from .dpgmm.clustering import fit_dpgmm
from .dpgmm.combination import combine, match_classes
from .dpgmm.full_mixture import FullMixture
from .dpgmm.recogniser import DpgmmRecogniser
from .dpgmm.transforms import fit_fmllr, fit_lda, fit_mllt, fit_tied_states
from .loop import LoopRecogniser
from .pictures import plot_bound, plot_subspace, plot_unit
from .settings import Settings
from .supervised.align import align
from .supervised.bottleneck import BottleneckFeatures
from .supervised.settings import TrainSettings
from .supervised.train import train

__all__ = [
    "BottleneckFeatures",
    "ComposedRecogniser",
    "DpgmmRecogniser",
    "FullMixture",
    "LatentFeatures",
    "LoopRecogniser",
    "Settings",
    "TrainSettings",
    "align",
    "combine",
    "discover",
    "fit_dpgmm",
    "fit_fmllr",
    "fit_lda",
    "fit_mllt",
    "fit_tied_states",
    "freeze",
    "importing_beside",
    "match_classes",
    "plot_bound",
    "plot_subspace",
    "plot_unit",
    "starting_loop",
    "traced",
    "train",
    "with_own_parts",
]
