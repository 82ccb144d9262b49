"""How the adaptor grammar and the noisy channel are learnt."""

from typing import Literal

from pydantic import Field

from beerlike.settings import Section

MAX_LONGEST = 40


class LexiconSettings(Section):
    """The search for strings to store, and the variational updates."""

    longest: int = Field(16, ge=1, le=MAX_LONGEST)
    """The most units in a word or a collocation."""
    chains: int = Field(2, ge=1, le=256)
    """Independent searches, which run side by side."""
    sweeps: int = Field(70, ge=1)
    """Passes of each search over the input. Unless it is set, speech gets 20 and text 70."""
    word_delay: int = Field(8, ge=0)
    """Sweeps before words are reused, while their parts are learnt. More gives longer words."""
    posteriors: int = Field(3, ge=1)
    """Variational posteriors fitted in the last third of each search. All vote on the words."""
    epochs: int = Field(2, ge=0)
    """Variational passes over the input for each posterior."""
    inference: Literal["batch", "online"] = "batch"
    """Update a posterior once an epoch, or after each mini-batch."""
    batch_size: int = Field(500, ge=1)
    """Utterances in a mini-batch of online inference."""
    rounds: int = Field(3, ge=1)
    """Rounds of joint training, if the channel or the acoustic update is on."""
    round_sweeps: int = Field(16, ge=2)
    """Passes of the search in a round; in the second half, every other one uses the channel."""
    redraws: int | None = Field(None, ge=0)
    """Sweeps of the final search that go through the channel; null is 4 for drafts, else none."""
    edit_rate: float = Field(0.1, gt=0, lt=1)
    """The share of units that the channel's prior expects to be edited."""
    beam: float = Field(0.01, ge=0, le=1)
    """An edited match is dropped when it is this much less likely than the best."""
