"""What a pass over frames leaves behind. Threads, batches and machines all just add it."""

from dataclasses import dataclass, field

from torch import Tensor

from beerlike.core.parameters.parameter import Parameter


@dataclass(frozen=True)
class Statistics:
    """log_partition: the bound in nats before the parameters' KL, over `frames` frames.
    counts: each parameter's expected statistics, in double precision.
    """

    log_partition: float = 0.0
    frames: int = 0
    counts: dict[Parameter, Tensor] = field(default_factory=dict)

    def __add__(self, other: "Statistics") -> "Statistics":
        counts = dict(self.counts)
        for parameter, value in other.counts.items():
            counts[parameter] = counts[parameter] + value if parameter in counts else value
        return Statistics(
            self.log_partition + other.log_partition, self.frames + other.frames, counts
        )
