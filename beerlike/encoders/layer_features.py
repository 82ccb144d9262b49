"""Features of `kind: ssl`: one layer of a pretrained model, whole and in float32."""

from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

from beerlike.corpus.records import Corpus
from beerlike.errors import BeerlikeError
from beerlike.features.analysers import Analyser
from beerlike.features.settings import FeatureSettings


def front_end_of(
    corpus: Corpus, settings: FeatureSettings | None, function: Callable[[Any], Any] | None = None
) -> Callable[[Any], Any] | Analyser | None:
    """The `front_end` that `extract_features` needs for these settings and a user's callable."""
    if function is not None or settings is None or settings.kind != "ssl" or not corpus.has_sound:
        return function
    # Other kinds of features need no torch.
    from beerlike.encoders import hub
    from beerlike.encoders.transformer import framing, load_network, read_config
    from beerlike.features.external import ChunkedAnalyser

    name, layer = settings.ssl_model, settings.ssl_layer

    def checked_config(folder: Path) -> Any:
        config = read_config(folder)
        if config.model_type == "whisper":
            raise BeerlikeError(
                f"{name}: is a Whisper model, which only --encoder takes. Set ssl_model to a "
                "wav2vec 2.0, HuBERT or w2v-BERT model."
            )
        if layer > (layers := config.num_hidden_layers):
            raise BeerlikeError(f"{name}: has {layers} layers. Set ssl_layer to that or less.")
        return config

    folder = hub.model_folder(name, checked_config, pickled=True)
    config = checked_config(folder)
    # The weights load only if the cache lacks something.
    network = cache(lambda: load_network(folder, config, max(layer, 1)))
    hop, field = framing(config)
    return ChunkedAnalyser(
        lambda samples: network().hidden_states(samples)[layer].numpy(),
        hop,
        field // 2,
        ("ssl", hub.weights_hash(folder), layer),
    )
