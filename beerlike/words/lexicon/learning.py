"""The variational loop: sampled parses renew the truncation, and updates fit the posterior."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from beerlike.progress import log, track
from beerlike.storage.checkpoints import NO_CHECKPOINTS, Checkpoints
from beerlike.storage.model_files import Stored
from beerlike.threads import ordered_map
from beerlike.words.lexicon.model import Lexicon
from beerlike.words.lexicon.search import Noise, Search
from beerlike.words.lexicon.settings import LexiconSettings
from beerlike.words.lexicon.storage import from_stored, to_stored
from beerlike.words.lexicon.strings import Strings
from beerlike.words.lexicon.variational import Posterior

SWEEPS_BETWEEN_CHECKPOINTS = 10
_FORGETTING = 0.7
_WARMTH = 2.0


def learn_channel(
    lexicon: Lexicon, heard: Strings, settings: LexiconSettings, seed: Sequence[int]
) -> tuple[Lexicon, Strings]:
    """One round of the grammar and the channel together, and the strings that it finds meant."""
    channel, sweeps = lexicon.channel, settings.round_sweeps
    assert channel is not None
    search = Search(lexicon.rules, lexicon.restore(heard), settings, seed)
    for left in track(reversed(range(sweeps)), "learning the channel", sweeps):
        if left < sweeps / 2 and left % 2 == 0:
            # Cheap edits at first let a word's variants leave the entries that they already hold.
            warm = replace(channel, temperature=1 + _WARMTH * left / sweeps)
            search.sweep(Noise(heard, warm, lexicon.beam))
            channel, _ = channel.updated(search.utterances, heard)
        else:
            search.sweep()
    posterior = fit_posterior(search, settings)
    return replace(lexicon, channel=channel, posteriors=(posterior,)), search.utterances


def learn_words(
    lexicon: Lexicon,
    heard: Strings,
    settings: LexiconSettings,
    seed: Sequence[int],
    checkpoints: Checkpoints = NO_CHECKPOINTS,
) -> Lexicon:
    """The lexicon with new posteriors, fitted along the last third of each search.

    With a channel, all start from the greedy restoration, and then each redraws its own.
    """
    meant, noise, redrawn_in = lexicon.restore(heard), None, range(0)
    if lexicon.channel and settings.redraws:
        noise = Noise(heard, lexicon.channel, lexicon.beam)
        gap = max(settings.sweeps // (2 * settings.redraws), 1)
        redrawn_in = range(settings.sweeps, 0, -gap)[: settings.redraws]
    seeds = [(*seed, chain) for chain in range(settings.chains)]
    searches = list(ordered_map(partial(Search, lexicon.rules, meant, settings), seeds))
    lexicon = replace(lexicon, posteriors=())
    lexicon = checkpoints.resume("search", partial(_restore, searches, noise)) or lexicon
    spacing = max(settings.sweeps // (3 * settings.posteriors), 1)
    fitted_after = range(settings.sweeps, 0, -spacing)[: settings.posteriors]
    sweeps = range(searches[0].sweeps + 1, settings.sweeps + 1)
    for sweep in track(sweeps, "searching for words", len(sweeps)):
        step = partial(Search.sweep, noise=noise if sweep in redrawn_in else None)
        list(ordered_map(step, searches))
        if sweep in fitted_after:
            fitted = ordered_map(partial(fit_posterior, settings=settings), searches)
            lexicon = replace(lexicon, posteriors=(*lexicon.posteriors, *fitted))
        if sweep % SWEEPS_BETWEEN_CHECKPOINTS == 0:
            checkpoints.keep("search", partial(_snapshot, lexicon, searches, noise))
    return lexicon


def fit_posterior(search: Search, settings: LexiconSettings) -> Posterior:
    posterior, utterances = Posterior.from_search(search), search.utterances
    batches = math.ceil(utterances.size / settings.batch_size)
    for epoch in range(settings.epochs):
        if settings.inference == "batch":
            posterior, bound = posterior.batch_update(utterances)
        else:
            # Small steps, since the search's counts are already worth an epoch.
            steps = (1 + epoch + np.arange(batches) / batches) ** -_FORGETTING / batches
            posterior, bound = posterior.online_epoch(utterances, steps, search.generator)
        log.debug("sweep %d, epoch %d: ELBO %.1f", search.sweeps, epoch + 1, bound)
    return posterior


def _snapshot(lexicon: Lexicon, searches: Sequence[Search], noise: Noise | None) -> Stored:
    snapshot = to_stored(lexicon)
    for chain, search in enumerate(searches):
        snapshot.arrays.update({f"search{chain}.{key}": at for key, at in search.state().items()})
        if noise:
            snapshot.arrays[f"meant{chain}.units"] = search.utterances.units
            snapshot.arrays[f"meant{chain}.offsets"] = search.utterances.offsets
    return snapshot


def _restore(searches: Sequence[Search], noise: Noise | None, snapshot: Stored) -> Lexicon:
    for chain, search in enumerate(searches):
        if noise:
            parts = (snapshot.arrays[f"meant{chain}.{key}"].copy() for key in ("units", "offsets"))
            search.take_up(noise.channel.with_cues(Strings(*parts), noise.heard), noise.heard)
        search.restore({key: snapshot.arrays[f"search{chain}.{key}"] for key in search.state()})
    log.info("going on after sweep %d", searches[0].sweeps)
    return from_stored(snapshot)
