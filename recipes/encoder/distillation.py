"""Train a phone network, on the large encoder's frames or together with a student of it."""

from collections.abc import Callable, Iterable, Sequence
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
from beerlike.encoders.networks import (
    DIM,
    NARROW,
    PAUSE_STATE,
    STATES,
    NetworkShape,
    PhoneNetwork,
    Student,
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
# Another language has other common sounds, so the network forgets this much of the sources' prior.
PRIOR_REMOVED = 0.4


class DistillationSettings(Section):
    """One run of training."""

    student: NetworkShape | None = None
    """The encoder to train; null trains the phone network on the large encoder's own frames."""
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
    """The networks that are trained together."""

    def __init__(self, settings: DistillationSettings) -> None:
        super().__init__()
        self.student = Student(settings.student) if settings.student else None
        self.phones = PhoneNetwork(settings.phones, settings.dropout)

    def encoded(self, batch: SourceSpeech) -> Tensor:
        return self.student(batch.energies) if self.student else batch.encoded

    def forward(self, batch: SourceSpeech) -> Tensor:
        """(3,): the frames' squared error, and the cross-entropies of the states and the edges."""
        encoded = self.encoded(batch)
        _, states, edges = self.phones(encoded, batch.energies)
        labelled = batch.states != UNLABELLED
        known = labelled[:, 1:] & labelled[:, :-1]
        changes = (batch.tokens.diff(dim=1) != 0)[known].float()
        state_loss = functional.cross_entropy(
            states[labelled], batch.states[labelled], reduction="sum"
        )
        edge_loss = functional.binary_cross_entropy_with_logits(
            edges[:, 1:][known], changes, reduction="sum"
        )
        count = labelled.sum().clamp(min=1)
        return torch.stack(
            [functional.mse_loss(encoded, batch.encoded), state_loss / count, edge_loss / count]
        )


def train_networks(
    languages: Sequence[SourceSpeech],
    voices: Tensor,
    settings: DistillationSettings,
    *,
    seed: int,
    checkpoints: Checkpoints = NO_CHECKPOINTS,
    device: torch.device = CPU,
) -> tuple[Networks, AffineTransform]:
    """The trained networks, and the LDA of the states on the phone network's features.

    voices: (utterances, DIM), the means that were taken from the large encoder's frames.
    The networks are on `device`, and the host draws their examples.
    """
    if settings.student is None:
        languages = [speech for speech in languages if (speech.states != UNLABELLED).any()]
    # The square root gives a small language more than its share, and a large one the most.
    shares = torch.tensor([len(speech.states) for speech in languages]).sqrt()

    def batch(step: int) -> SourceSpeech:
        """Every random choice of a step comes from its number, dropout's too."""
        generator = reseed(seed * 2**32 + step, device)
        chosen = torch.multinomial(shares, settings.examples, True).tolist()
        examples = draw_examples([languages[at] for at in chosen], generator)
        if not settings.student:
            # A mean tells the speaker and the language. With a stranger's, the network learns to
            # ignore it, as it must for a language that it has never heard.
            strangers = voices[torch.randint(len(voices), (settings.examples, 1))]
            examples = examples._replace(encoded=examples.encoded + strangers)
        return SourceSpeech(*(upload(part, device) for part in examples))

    with seeded(seed, device):
        networks = Networks(settings).to(device)
        _descend(networks, batch, settings, checkpoints)
        networks.requires_grad_(False).eval()
        networks.phones.states.bias.sub_(PRIOR_REMOVED * _log_prior(languages, shares).to(device))
        return networks, _discriminants(networks, map(batch, range(LDA_BATCHES)))


def _descend(
    networks: Networks,
    batch: Callable[[int], SourceSpeech],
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
        loss = networks(batch(step))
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


def _log_prior(languages: Sequence[SourceSpeech], shares: Tensor) -> Tensor:
    """(PAUSE_STATE + 1,): for each state, the log of its phone's share of the examples."""
    phones = torch.arange(PAUSE_STATE + 1) // STATES
    counts = torch.zeros(int(phones[-1]) + 1)
    for speech, share in zip(languages, shares, strict=True):
        labelled = phones[speech.states[speech.states != UNLABELLED].long()]
        counts += labelled.bincount(minlength=len(counts)) * share / len(speech.states)
    return (counts / counts.sum() + 1e-4).log()[phones]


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
