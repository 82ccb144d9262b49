"""The class that opens each kind of stored part.

A class is imported only when a model holds its kind. No name here ever comes from a file.
"""

from collections.abc import Mapping
from pkgutil import resolve_name
from typing import Any

from beerlike.storage.model_files import Stored

RECOGNISERS = {
    "phone-loop": "beerlike.units:LoopRecogniser",
    "dpgmm": "beerlike.units:DpgmmRecogniser",
    "composed-loop": "beerlike.units:ComposedRecogniser",
    "transcriber": "beerlike.transcription:Transcriber",
}
ANNOTATORS = {
    "draft": "beerlike.ipa:IpaDecoder",
    "other": "beerlike.other:OtherMarker",
    "tones": "beerlike.tones:ToneMarker",
}
LEARNT_FEATURES = {
    "bottleneck": "beerlike.units:BottleneckFeatures",
    "latent": "beerlike.units:LatentFeatures",
    "phonetic": "beerlike.recognisers.learnt_features:PhoneticFeatures",
}


def restored(classes: Mapping[str, str], stored: Stored) -> Any:
    """What `stored` holds, which must be of a kind that `classes` has."""
    if stored.kind not in classes:
        raise ValueError(f"it holds a model of the unknown kind '{stored.kind}'")
    return resolve_name(classes[stored.kind]).from_stored(stored)
