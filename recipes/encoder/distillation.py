"""Train a phone network, on the large encoder's frames or together with a student of it."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import partial

import torch
from pydantic import Field
from torch import Tensor, nn
from torch.nn import functional

from beerlike.core.kernels.devices import CPU, upload
from beerlike.core.kernels.modes import reseed, seeded
from beerlike.core.state import arrays_of, tensors_of
from beerlike.core.transforms.affine import AffineTransform
from beerlike.core.transforms.projections import Moments, solve_lda
from beerlike.corpus.phone_set import PHONES
from beerlike.encoders.encoder import shipped_encoder
from beerlike.encoders.networks import (
    DIM,
    NARROW,
    PAUSE_STATE,
    STATES,
    NetworkShape,
    PhoneNetwork,
    Student,
    StudentShape,
    in_bfloat16,
)
from beerlike.progress import log
from beerlike.settings import Section
from beerlike.storage.checkpoints import NO_CHECKPOINTS, Checkpoints
from beerlike.storage.model_files import Stored
from recipes.encoder.examples import UNLABELLED, SourceSpeech, draw_examples
from recipes.encoder.muon import Muon

WARM_UP_STEPS = 40
DECAY_SHARE = 0.7
STEPS_BETWEEN_CHECKPOINTS = 100
WEIGHT_DECAY = 0.05
# The weights of the frames' squared error and of the edges, beside the states' cross-entropy.
IMITATION, EDGES = 4.0, 2.0
LDA_BATCHES = 40
# On the large encoder's frames. They hold whole words, which a phone network must not lean on.
NOISE = 0.7
# Another language has other common sounds, so the network forgets this much of the sources' prior.
PRIOR_REMOVED = 0.4
# The share of a student's target that is the teacher's guess, where a transcript gives one too.
GUESSED = 0.6
# A language with one mid vowel where others have two writes it either way. Its frames would teach
# the usual symbol to cover both, so they may be heard as the other too, at these odds.
TWINS, TWIN_ODDS = (("e", "ɛ"), ("o", "ɔ")), 0.85
RAREST_TWIN = 0.2
# Twins split one vowel's probability, and would each lose to i, u or a without this much more.
# A student, which is less sure, would lose a to ɛ, and hardly ever write ɔ.
GAINS = {"e": 1.2, "o": 1.2, "ɛ": 0.8, "ɔ": 0.8}
STUDENT_GAINS = GAINS | {"ɛ": 0.0, "ɔ": 1.25}

_PHONE_OF = torch.arange(PAUSE_STATE + 1) // STATES


class DistillationSettings(Section):
    """One run of training."""

    student: StudentShape | None = None
    """The encoder to train; null trains the phone network on the large encoder's own frames."""
    start: str | None = None
    """A shipped encoder whose weights the networks begin with. They may add `slow` blocks."""
    phones: NetworkShape = NetworkShape(blocks=3)
    """The phone network."""
    dropout: float = Field(0.0, ge=0, lt=1)
    """In the phone network."""
    steps: int = Field(4000, ge=1)
    """Updates."""
    examples: int = Field(24, ge=1)
    """Stretches of 2.56 s in each update."""
    learning_rate: float = Field(0.004, gt=0)
    """At its height; it falls to zero over the last 70% of the steps."""


class Networks(nn.Module):
    """The networks that are trained together. dim: the width of the frames between them."""

    def __init__(self, settings: DistillationSettings, dim: int) -> None:
        super().__init__()
        self.student = Student(settings.student) if settings.student else None
        self.phones = PhoneNetwork(settings.phones, dim, settings.dropout)
        if settings.start:
            start = shipped_encoder(settings.start)
            assert self.student and start.network and isinstance(start.trunk, Student)
            self.student.layers.load_state_dict(start.trunk.layers.state_dict())
            self.phones.load_state_dict(start.network.state_dict())

    def encoded(self, batch: SourceSpeech) -> Tensor:
        return self.student(batch.energies) if self.student else batch.encoded

    def forward(
        self,
        batch: SourceSpeech,
        twins: Tensor,
        prior: Tensor,
        teacher: Callable[[Tensor], Tensor] | None,
    ) -> Tensor:
        """(3,): the frames' squared error, and the cross-entropies of the states and the edges.

        twins: (examples, states), see `_twins`. prior: (states,), is added to the logits.
        teacher: from the batch's `features` to logits.
        """
        with in_bfloat16(prior):
            encoded = self.encoded(batch)
            _, states, edges = self.phones(encoded, batch.energies)
        states, labelled = states + prior, batch.states != UNLABELLED
        written = batch.states.clamp(min=0)
        either = torch.stack([written, twins.gather(1, written)], 2)
        odds = states.detach().gather(2, either) + prior.new_tensor([1, TWIN_ODDS]).log()
        shares = odds.softmax(2) * labelled[..., None]
        targets = torch.zeros_like(states).scatter_add_(2, either, shares)
        if teacher:
            guesses = (teacher(batch.features) + prior).softmax(2)
            targets.lerp_(guesses, torch.where(labelled, GUESSED, 1.0)[..., None])
        state_loss = -(targets * states.log_softmax(2)).sum() / targets.sum().clamp(min=1)
        known = labelled[:, 1:] & labelled[:, :-1]
        changes = (batch.tokens.diff(dim=1) != 0)[known].float()
        edge_loss = functional.binary_cross_entropy_with_logits(
            edges[:, 1:][known].float(), changes, reduction="sum"
        )
        imitation = functional.mse_loss(encoded.float(), batch.encoded)
        return torch.stack([imitation, state_loss, edge_loss / labelled.sum().clamp(min=1)])


def train_networks(
    languages: Sequence[SourceSpeech],
    voices: Tensor,
    settings: DistillationSettings,
    *,
    seed: int,
    teacher: nn.Linear | None = None,
    checkpoints: Checkpoints = NO_CHECKPOINTS,
    device: torch.device = CPU,
) -> tuple[Networks, AffineTransform]:
    """The trained networks, and the LDA of the states on the phone network's features.

    voices: (utterances, width), the means that were taken from the large encoder's frames.
    teacher: the last layer of the phone network that the `features` of the languages come from.
    The networks are on `device`, and the host draws their examples.
    """
    if settings.student is None:
        languages = [speech for speech in languages if (speech.states != UNLABELLED).any()]
    # The square root gives a small language more than its share, and a large one the most.
    shares = torch.tensor([len(speech.states) for speech in languages]).sqrt()
    counts = torch.stack([_phone_counts(speech) for speech in languages])
    pooled = (1 / shares) @ counts.float()
    prior = upload(PRIOR_REMOVED * (pooled / pooled.sum() + 1e-4).log()[_PHONE_OF], device)
    twins, taught = _twins(counts), _by_state(GAINS, device)
    guide = teacher and (lambda features: teacher(features) - taught)

    def batch(step: int) -> tuple[SourceSpeech, Tensor]:
        """Every random choice of a step comes from its number, dropout's too."""
        generator = reseed(seed * 2**32 + step, device)
        chosen = torch.multinomial(shares, settings.examples, True).tolist()
        examples = draw_examples([languages[at] for at in chosen], generator)
        if not settings.student:
            # A mean tells the speaker and the language. With a stranger's, the network learns to
            # ignore it, as it must for a language that it has never heard.
            strangers = voices[torch.randint(len(voices), (settings.examples, 1))]
            noise = NOISE * torch.randn(examples.encoded.shape, generator=generator)
            examples = examples._replace(encoded=examples.encoded + strangers + noise)
        own = SourceSpeech(*(upload(part, device) for part in examples))
        return own, upload(twins[chosen], device)

    with seeded(seed, device):
        networks = Networks(settings, languages[0].encoded.shape[1]).to(device)
        _descend(networks, lambda step: networks(*batch(step), prior, guide), settings, checkpoints)
        gains = _by_state(STUDENT_GAINS if settings.student else GAINS, device)
        networks.requires_grad_(False).eval().phones.states.bias.add_(gains)
        return networks, _discriminants(networks, (batch(at)[0] for at in range(LDA_BATCHES)))


def _descend(
    networks: Networks,
    losses_at: Callable[[int], Tensor],
    settings: DistillationSettings,
    checkpoints: Checkpoints,
) -> None:
    def is_hidden(weights: Tensor) -> bool:
        return weights.ndim == 2 and min(weights.shape) >= DIM

    rest = [weights for weights in networks.parameters() if not is_hidden(weights)]
    optimisers = {
        "muon.": Muon(filter(is_hidden, networks.parameters()), weight_decay=WEIGHT_DECAY),
        "adam.": torch.optim.AdamW(rest, betas=(0.9, 0.98), fused=True),
    }

    def snapshot(steps: int) -> Stored:
        arrays = arrays_of(networks.state_dict(), "networks.")
        for name, optimiser in optimisers.items():
            arrays |= arrays_of(_moments(optimiser), name)
        return Stored("networks", {"steps": steps}, arrays)

    def restore(snapshot: Stored) -> int:
        networks.load_state_dict(tensors_of(snapshot.arrays, "networks."))
        for name, optimiser in optimisers.items():
            _restore_moments(optimiser, tensors_of(snapshot.arrays, name))
        return int(snapshot.description["steps"])

    losses = []
    for step in range(checkpoints.resume("networks", restore) or 0, settings.steps):
        loss = losses_at(step)
        networks.zero_grad()
        (IMITATION * loss[0] + loss[1] + EDGES * loss[2]).backward()
        height = min((step + 1) / WARM_UP_STEPS, 1, (1 - step / settings.steps) / DECAY_SHARE)
        for optimiser in optimisers.values():
            optimiser.param_groups[0]["lr"] = settings.learning_rate * height
            optimiser.step()
        losses.append(loss.detach())
        if (step + 1) % STEPS_BETWEEN_CHECKPOINTS == 0 or step + 1 == settings.steps:
            log.info(
                "step %d of %d: squared error %.3f, states %.3f, edges %.3f",
                *(step + 1, settings.steps, *torch.stack(losses).mean(0).tolist()),
            )
            losses.clear()
            checkpoints.keep("networks", partial(snapshot, step + 1))


def _phone_counts(speech: SourceSpeech) -> Tensor:
    """(phones + 1,), the frames of each and of the pause."""
    labelled = speech.states[speech.states != UNLABELLED].long()
    return _PHONE_OF[labelled].bincount(minlength=len(PHONES) + 1)


def _by_state(values: Mapping[str, float], device: torch.device) -> Tensor:
    by_phone = torch.tensor([*(values.get(each, 0.0) for each in PHONES), 0.0])
    return upload(by_phone[_PHONE_OF], device)


def _twins(counts: Tensor) -> Tensor:
    """(languages, states): the state that each is not told from in a language, or else itself."""
    twins = torch.arange(PAUSE_STATE + 1).repeat(len(counts), 1)
    for pair in TWINS:
        phones = torch.tensor([PHONES.index(each) for each in pair])
        states = STATES * phones[:, None] + torch.arange(STATES)
        for own, frames in zip(twins, counts[:, phones], strict=True):
            if frames.min() < RAREST_TWIN * frames.max():
                own[states] = states.flip(0)
    return twins


def _discriminants(networks: Networks, batches: Iterable[SourceSpeech]) -> AffineTransform:
    parts = []
    for batch in batches:
        features = networks.phones(networks.encoded(batch), batch.energies).features
        known = batch.states != UNLABELLED
        frames, states = (each[known].numpy(force=True) for each in (features, batch.states))
        parts.append(Moments.accumulate(frames, states, PAUSE_STATE + 1))
    return solve_lda(sum(parts[1:], parts[0]), NARROW)


def _moments(optimiser: torch.optim.Optimizer) -> dict[str, Tensor]:
    return {
        f"{index}.{name}": value
        for index, values in optimiser.state_dict()["state"].items()
        for name, value in values.items()
    }


def _restore_moments(optimiser: torch.optim.Optimizer, state: dict[str, Tensor]) -> None:
    moments: dict[int, dict[str, Tensor]] = {}
    for key, value in state.items():
        index, name = key.split(".")
        moments.setdefault(int(index), {})[name] = value
    optimiser.load_state_dict(optimiser.state_dict() | {"state": moments})
