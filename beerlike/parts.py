"""The parts from which to compose a model of one's own; docs/tutorial.md shows how.

With the names in `beerlike`, these are the public API. Any other module may change.
"""

from collections.abc import Callable, Mapping
from typing import Any

from beerlike.core.distributions.dirichlet import Beta, Dirichlet
from beerlike.core.distributions.family import ExponentialFamily
from beerlike.core.distributions.gamma import Gamma
from beerlike.core.distributions.normal_gamma import NormalGamma
from beerlike.core.distributions.normal_wishart import NormalWishart
from beerlike.core.emissions import Emissions, MixtureEmissions
from beerlike.core.graphs.alignment import alignment_graph
from beerlike.core.graphs.inventory import Inventory
from beerlike.core.graphs.loops import bigram_loop, unigram_loop
from beerlike.core.graphs.topology import Topology
from beerlike.core.kernels.graph import Graph
from beerlike.core.kernels.inference import forward_backward, viterbi
from beerlike.core.kernels.partition import log_partition
from beerlike.core.optimiser import VariationalBayes
from beerlike.core.parameters.bigram import HierarchicalBigram
from beerlike.core.parameters.conjugate import ConjugateParameter
from beerlike.core.parameters.gaussian import GaussianLatent
from beerlike.core.parameters.links import CategoricalLink, GaussianLink, Link, MixtureLink
from beerlike.core.parameters.mixture import MixtureParameter, conjugate_mixtures
from beerlike.core.parameters.network import NetworkParameter
from beerlike.core.parameters.parameter import ClosedForm, Fixed, Latent, Parameter
from beerlike.core.parameters.stick_breaking import StickBreaking
from beerlike.core.parameters.subspace import Subspace, SubspaceParameter
from beerlike.core.parameters.transitions import Transitions
from beerlike.core.phone_loop import PhoneLoop
from beerlike.core.statistics import Statistics
from beerlike.core.trainer import Epoch, Trainer, TrainingSettings
from beerlike.core.transforms.affine import AffineTransform
from beerlike.corpus.load import load_corpus
from beerlike.corpus.records import Corpus
from beerlike.encoders.layer_features import front_end_of
from beerlike.features import extract
from beerlike.features.feature_set import FeatureSet
from beerlike.features.settings import FeatureSettings
from beerlike.features.splice import splice
from beerlike.recognisers.front_end import FrontEnd, origin_of
from beerlike.units import (
    FullMixture,
    fit_dpgmm,
    fit_fmllr,
    fit_lda,
    fit_mllt,
    fit_tied_states,
    freeze,
    plot_bound,
    plot_subspace,
    plot_unit,
    starting_loop,
    traced,
)
from beerlike.words import AdaptorGrammar

__all__ = [
    "AdaptorGrammar",
    "AffineTransform",
    "Beta",
    "CategoricalLink",
    "ClosedForm",
    "ConjugateParameter",
    "Dirichlet",
    "Emissions",
    "Epoch",
    "ExponentialFamily",
    "FeatureSettings",
    "Fixed",
    "FullMixture",
    "Gamma",
    "GaussianLatent",
    "GaussianLink",
    "Graph",
    "HierarchicalBigram",
    "Inventory",
    "Latent",
    "Link",
    "MixtureEmissions",
    "MixtureLink",
    "MixtureParameter",
    "NetworkParameter",
    "NormalGamma",
    "NormalWishart",
    "Parameter",
    "PhoneLoop",
    "Statistics",
    "StickBreaking",
    "Subspace",
    "SubspaceParameter",
    "Topology",
    "Trainer",
    "TrainingSettings",
    "Transitions",
    "VariationalBayes",
    "alignment_graph",
    "bigram_loop",
    "conjugate_mixtures",
    "extract_features",
    "fit_dpgmm",
    "fit_fmllr",
    "fit_lda",
    "fit_mllt",
    "fit_tied_states",
    "forward_backward",
    "freeze",
    "load_corpus",
    "log_partition",
    "plot_bound",
    "plot_subspace",
    "plot_unit",
    "splice",
    "starting_loop",
    "unigram_loop",
    "viterbi",
]


def extract_features(
    corpus: Corpus,
    settings: FeatureSettings | None = None,
    *,
    front_end: Callable[[Any], Any] | None = None,
    warps: Mapping[str, float] | None = None,
    cut: bool = True,
) -> FeatureSet:
    """Compute each utterance's features, as a sequence of (frames, dim) arrays that is cached.

    Utterances that cannot be used are named, and over a fifth of them lost is an error.
    front_end: replaces `settings.kind`; takes a (1, samples) tensor at 16 kHz and is not cached.
    warps: a VTLN factor by speaker, 1 for any not named.
    cut: split long audio at pauses, and leave out long pauses and digital silence. Ready-made
    matrices always stay whole, so that they can be paired with labels.
    """
    cut, own = cut and corpus.has_sound, front_end_of(corpus, settings, front_end)
    features = extract.extract_features(corpus, settings, front_end=own, warps=warps, cut=cut)
    return traced(features, FrontEnd(settings or FeatureSettings(), origin_of(corpus, front_end)))
