"""Fit the line of IPA to one language, from its own speech or from any list of its words."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import groupby

import numpy as np
import torch
from scipy.special import softmax

from beerlike.core.graphs.compiler import Token
from beerlike.core.transforms.affine import AffineTransform
from beerlike.corpus.phone_set import PHONES
from beerlike.encoders.encoder import Encoder, Heard
from beerlike.encoders.networks import NARROW, PAUSE_STATE, STATES
from beerlike.ipa.decoder import IpaDecoder
from beerlike.ipa.word_list import WordList, readings

NARROWING_ROUNDS = 2
LEAST_SHARE = 0.001
"""A sound with less than this share of the tokens is taken for a mishearing of another."""
PAIR_PRIOR_TOKENS = 5
# The weight of the pairs, and a bonus for each sound. The IPA's own pairs repeat its mistakes, so
# they count for less than a text's.
_OWN_PAIRS, _LISTED_PAIRS = (0.9, 1.0), (1.5, 1.5)
_PAUSE_AFTER_WORD = 0.25
_BALANCING_ROUNDS, _MOST_BIAS = 2, 1.5
# More steps, or more rounds of them, learn the mistakes too.
_STEPS, _BATCH_FRAMES, _RATE = 60, 1024, 0.01
_MOST_KEPT_WORDS = 5000


def narrowed(encoder: Encoder, heard: Heard) -> IpaDecoder:
    """A decoder that keeps to the sounds, and leans to the pairs of them, that it hears."""
    size = len(PHONES) + 1
    decoder = IpaDecoder(encoder, PHONES, np.full((size, size), _OWN_PAIRS[1]))
    for _ in range(NARROWING_ROUNDS):
        counts = _pair_counts(decoder.decode(heard), len(decoder.sounds))
        totals = counts.sum(axis=0)
        kept = np.flatnonzero(totals[:-1] >= LEAST_SHARE * totals[:-1].sum())
        places = np.append(kept, len(decoder.sounds))
        shares = (totals[places] + 1) / (totals + 1).sum()
        pairs = _pair_weights(counts[np.ix_(places, places)], shares, *_OWN_PAIRS)
        decoder = IpaDecoder(encoder, tuple(decoder.sounds[place] for place in kept), pairs)
    return decoder


def kept_to(words: WordList, encoder: Encoder, heard: Heard) -> IpaDecoder:
    """A decoder of the sounds of `words`, with an output layer that has learnt from its own IPA."""
    sounds = tuple(sorted({sound for word in words for sound in word}))
    phones, counts = _likeliest(encoder, heard, sounds), _listed_counts(words, sounds)
    totals = counts.sum(axis=0) + 1
    decoder = IpaDecoder(
        encoder,
        sounds,
        _pair_weights(counts, totals / totals.sum(), *_LISTED_PAIRS),
        outputs=_outputs(encoder, phones),
        listed={sound: own[0] for sound, own in zip(sounds, phones, strict=True)},
        words=tuple(words)[:_MOST_KEPT_WORDS],
    )
    # No bias can share out two sounds that the network takes for one; only their pairs can.
    alike = np.array([[one == other for other in phones] for one in phones])
    for _ in range(_BALANCING_ROUNDS):
        decoder = _balanced(decoder, heard, totals[:-1], alike)
    return _balanced(_self_trained(decoder, heard), heard, totals[:-1], alike)


def _pair_counts(pieces: list[list[Token]], pause: int) -> np.ndarray:
    """(previous, next), with the pause last."""
    counts = np.zeros((pause + 1, pause + 1))
    for tokens in pieces:
        units = [pause, *(token.unit for token in tokens)]
        np.add.at(counts, (units[:-1], units[1:]), 1)
    np.fill_diagonal(counts[pause:, pause:], 0)
    return counts


def _listed_counts(words: WordList, sounds: Sequence[str]) -> np.ndarray:
    """The same for words that follow each other at random. A doubled sound is one."""
    pause, places = len(sounds), {sound: place for place, sound in enumerate(sounds)}
    counts = np.zeros((pause + 1, pause + 1))
    for word, count in words.items():
        units = [pause, *(places[sound] for sound, _ in groupby(word)), pause]
        np.add.at(counts, (units[:-1], units[1:]), count)
    across = np.outer(counts[:, pause], counts[pause]) / counts[pause].sum()
    counts[pause] *= _PAUSE_AFTER_WORD
    counts[:, pause] *= _PAUSE_AFTER_WORD
    return counts + (1 - _PAUSE_AFTER_WORD) * across


def _pair_weights(
    counts: np.ndarray, shares: np.ndarray, weight: float, bonus: float
) -> np.ndarray:
    smoothed = counts + PAIR_PRIOR_TOKENS * shares
    pairs = np.log(smoothed / smoothed.sum(axis=1, keepdims=True))
    # The typical pair costs nothing, or the IPA would leave sounds out to save.
    return weight * (pairs - (counts * pairs).sum() / max(counts.sum(), 1)) + bonus


def _likeliest(encoder: Encoder, heard: Heard, sounds: Sequence[str]) -> list[tuple[str, ...]]:
    """Of each sound's readings, the one that is heard most and that no other sound must be."""
    states = np.zeros(PAUSE_STATE)
    for frames in heard.frames:
        states += softmax(encoder.states(frames[::10]), axis=1)[:, :PAUSE_STATE].sum(axis=0)
    amounts = dict(zip(PHONES, states.reshape(-1, STATES).sum(axis=1), strict=True))
    choices = [readings(sound) for sound in sounds]
    taken = {own[0] for own in choices if len(own) == 1}
    chosen: dict[int, tuple[str, ...]] = {}
    for place in sorted(range(len(sounds)), key=lambda at: len(choices[at])):
        chosen[place] = max(choices[place], key=lambda e: (e not in taken, amounts[e[0]]))
        taken.add(chosen[place])
    return [chosen[place] for place in range(len(sounds))]


def _outputs(encoder: Encoder, phones: Sequence[Sequence[str]]) -> AffineTransform:
    """The network's own rows for sounds that are each made of these phones, and for the pause."""
    offset = encoder.states(np.zeros((1, NARROW)))
    matrix = np.vstack([encoder.states(np.eye(NARROW)) - offset, offset]).T
    rows = [
        STATES * PHONES.index(own[state * len(own) // STATES]) + state
        for own in phones
        for state in range(STATES)
    ]
    return AffineTransform(matrix[[*rows, PAUSE_STATE]])


def _balanced(
    decoder: IpaDecoder, heard: Heard, wanted: np.ndarray, alike: np.ndarray
) -> IpaDecoder:
    """With a bias that brings each sound's share nearer to that of the `wanted` counts."""
    found = _pair_counts(decoder.decode(heard), len(decoder.sounds)).sum(axis=0)[:-1] + 1
    wanted, found = wanted / wanted.sum(), found / found.sum()
    bias = np.log((alike @ wanted) / (alike @ found)).clip(-_MOST_BIAS, _MOST_BIAS)
    return replace(decoder, pairs=decoder.pairs + np.append(bias - found @ bias, 0))


def _self_trained(decoder: IpaDecoder, heard: Heard) -> IpaDecoder:
    """After steps of Adam on its best paths, which hold what the text has taught them."""
    assert decoder.outputs is not None
    pause, inputs, labels = STATES * len(decoder.sounds), [], []
    for frames, spans, tokens in zip(heard.frames, heard.spans, decoder.decode(heard), strict=True):
        states = np.full(len(frames), pause)
        for start, end, unit, _ in tokens:
            states[start:end] = STATES * unit + np.arange(end - start) * STATES // (end - start)
        inputs += [frames[span] for span in spans]
        labels += [states[span].clip(max=pause) for span in spans]
    if not inputs:
        return decoder
    x, y = torch.from_numpy(np.concatenate(inputs)), torch.from_numpy(np.concatenate(labels))
    matrix = torch.tensor(decoder.outputs.matrix, dtype=x.dtype, requires_grad=True)
    optimiser = torch.optim.Adam([matrix], _RATE)
    # No seed goes in, so that one recording has one line of IPA.
    with torch.enable_grad():
        for batch in np.random.default_rng(0).integers(len(x), size=(_STEPS, _BATCH_FRAMES)):
            optimiser.zero_grad()
            logits = x[batch] @ matrix[:, :-1].T + matrix[:, -1]
            torch.nn.functional.cross_entropy(logits, y[batch]).backward()
            optimiser.step()
    return replace(decoder, outputs=AffineTransform(matrix.numpy(force=True)))
