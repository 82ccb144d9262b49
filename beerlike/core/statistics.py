"""What a pass over frames leaves behind. Threads, batches and machines all just add it."""

from dataclasses import dataclass, field

from beerlike.core.parameters.parameter import Credit, added


@dataclass(frozen=True)
class Statistics:
    """What the E-step finds, which can be added to that of other speech with `+`.

    log_partition: the bound in nats before the parameters' KL, over `frames` frames.
    counts: each parameter's expected statistics, in double precision.
    """

    log_partition: float = 0.0
    frames: int = 0
    counts: Credit = field(default_factory=dict)

    def __add__(self, other: "Statistics") -> "Statistics":
        return Statistics(
            self.log_partition + other.log_partition,
            self.frames + other.frames,
            added(self.counts, other.counts),
        )

    def __radd__(self, other: int) -> "Statistics":
        """`sum` starts from 0."""
        return self if other == 0 else NotImplemented

    def zeros(self) -> "Statistics":
        """Those of no speech at all, for the same parameters."""
        return Statistics(
            counts={key: value.new_zeros(value.shape) for key, value in self.counts.items()}
        )
