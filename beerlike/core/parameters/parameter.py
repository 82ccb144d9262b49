"""What a model may ask of its parameters, whichever kind they are."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from threading import RLock
from typing import Any, TypeAlias, TypeGuard

import torch
from torch import Tensor, nn

from beerlike.core.parameters.freezing import add_switch, is_frozen

Credit: TypeAlias = dict[Any, Tensor]
"""Statistics by the module that learns from them. A plain weight's statistics are its gradient."""

# `held` changes modules, so two threads that accumulate on one loop must take turns.
_holding = RLock()


class Latent(nn.Module, ABC):
    """A random variable with a prior and a variational posterior, whose KL is part of the bound.

    Any module with a method `kl` counts as one.
    """

    @abstractmethod
    def kl(self) -> Tensor:
        """KL(posterior ‖ prior) in nats. That of a `Latent` inside this one is added for it."""


class Parameter(nn.Module, ABC):
    """The base of all parameters θ of a likelihood in which log p(x | θ) = statistics(x) · T(θ).

    One with a method `update` learns by that. Otherwise Adam trains its torch parameters.
    """

    def __init__(self) -> None:
        super().__init__()
        if has_update(self):
            add_switch(self)

    @abstractmethod
    def expectation(self) -> Tensor:
        """E[T(θ)] under the posterior."""

    def forward(self) -> Tensor:
        return self.expectation()

    def credit(self, statistics: Tensor) -> Credit:
        """Share statistics, shaped as the expectation, among the parameters that learn.

        Statistics are the bound's gradient with respect to an expectation, so by default the
        chain rule hands them on to any closed-form parameters that this one is made of.
        """
        inner: list[Parameter] = [each for each in parameters_in(self) if has_update(each)]
        if has_update(self) or not inner:
            return {self: statistics}
        with torch.inference_mode(False), torch.enable_grad(), held(inner) as values:
            own = self.expectation()
            slopes = gradients([own], [statistics.to(own)], values)
        return {self: statistics} | shared(slopes)


class ClosedForm(Parameter):
    """A parameter whose best posterior is known, so that it learns by `update` and not by Adam.

    Any module with a method `update` counts as one.
    """

    @abstractmethod
    def update(self, statistics: Tensor, rate: float = 1.0) -> None:
        """Move `rate` of the way to the posterior that is best for `statistics`."""


class Fixed(Parameter):
    """A parameter that is given, and not learnt."""

    value: Tensor

    def __init__(self, value: Tensor) -> None:
        super().__init__()
        self.register_buffer("value", value)

    def expectation(self) -> Tensor:
        return self.value

    def credit(self, statistics: Tensor) -> Credit:
        return {}

    def extra_repr(self) -> str:
        return f"shape={tuple(self.value.shape)}"


def has_update(module: object) -> TypeGuard[ClosedForm]:
    """Whether it learns in closed form, whatever its base class."""
    is_container = isinstance(module, nn.ModuleDict | nn.ParameterDict)
    return callable(getattr(type(module), "update", None)) and not is_container


def has_kl(module: object) -> TypeGuard[Latent]:
    """Whether it adds a KL to the bound, whatever its base class."""
    return callable(getattr(type(module), "kl", None))


def total_kl(model: nn.Module) -> Tensor:
    """The KL of every latent variable that `model` learns, each counted once.

    A frozen posterior serves as a prior, as a source languages' subspace does, so it has none.
    """
    terms = [term.double() for term in kl_terms(learning_latents(model))]
    return torch.stack(terms).sum() if terms else torch.zeros((), dtype=torch.float64)


def learning_latents(module: nn.Module) -> list[Latent]:
    """Those in `module` that lie in no frozen part, each before any that it holds."""
    if is_frozen(module):
        return []
    inner = [latent for child in module.children() for latent in learning_latents(child)]
    return list(dict.fromkeys([module, *inner] if has_kl(module) else inner))


def kl_terms(latents: list[Latent]) -> list[Tensor]:
    """Their KLs. Where one's `kl` calls that of another inside it, the other is not added again."""
    terms: list[Tensor] = []
    asked: set[Latent] = set()

    def noted(latent: Latent) -> Any:
        def kl() -> Tensor:
            asked.add(latent)
            return type(latent).kl(latent)

        return kl

    for latent in latents:
        if latent not in asked:
            inner = [each for each in latent.modules() if has_kl(each)][1:]
            with _replaced("kl", {each: noted(each) for each in inner}):
                terms.append(torch.as_tensor(latent.kl()).sum())
    return terms


def outermost(module: nn.Module, test: Callable[[nn.Module], bool]) -> list[Any]:
    """The modules in `module`, itself included, that pass `test` and lie in no other that does."""
    if test(module):
        return [module]
    return list(dict.fromkeys(m for child in module.children() for m in outermost(child, test)))


def parameters_in(module: nn.Module) -> list[Parameter]:
    """Every `Parameter` in `module`, but for those that another's `update` looks after."""
    children = () if has_update(module) else module.children()
    inner = [each for child in children for each in parameters_in(child)]
    return list(dict.fromkeys([module, *inner] if isinstance(module, Parameter) else inner))


@contextmanager
def held(parameters: list[Parameter]) -> Iterator[dict[Parameter, Tensor]]:
    """Inside the block each gives one tensor as its expectation, and gradients stop at that."""
    with torch.no_grad():
        values = {each: each.expectation().clone() for each in parameters}
    stand_ins = {each: lambda v=value: v for each, value in values.items()}
    with _holding, _replaced("expectation", stand_ins):
        yield {
            each: value.requires_grad_() for each, value in values.items() if not is_frozen(each)
        }


def gradients(outputs: list[Tensor], weights: list[Tensor], inputs: Mapping[Any, Tensor]) -> Credit:
    """The gradient of Σ weights · outputs, in double precision, for each input that it has."""
    if not (inputs and all(output.requires_grad for output in outputs)):
        return {}
    slopes = torch.autograd.grad(outputs, [*inputs.values()], weights, allow_unused=True)
    pairs = zip(inputs, slopes, strict=True)
    return {key: slope.double() for key, slope in pairs if slope is not None}


def check_credited(model: nn.Module, counts: Credit) -> None:
    """A closed-form part with no statistics would stay as it started, and the bound still rise."""
    for part in outermost(model, has_update):
        if counts.keys().isdisjoint(part.modules()) and not is_frozen(part):
            raise ValueError(
                f"A {type(part).__name__} in the model has an `update`, but gets no statistics. "
                "Compute from its `expectation()`, give them to it in `credit` or in the "
                "emissions' `accumulate`, or freeze it with `requires_grad_(False)`."
            )


def shared(statistics: Credit) -> Credit:
    """Each parameter's statistics, handed on to its parts that learn."""
    counts: Credit = {}
    for key, value in statistics.items():
        counts = added(counts, key.credit(value) if isinstance(key, Parameter) else {key: value})
    return counts


def added(first: Credit, second: Credit) -> Credit:
    return first | {
        key: first[key] + each if key in first else each for key, each in second.items()
    }


@contextmanager
def _replaced(method: str, stand_ins: dict[Any, Any]) -> Iterator[None]:
    before = {module: vars(module).get(method) for module in stand_ins}
    for module, stand_in in stand_ins.items():
        vars(module)[method] = stand_in
    try:
        yield
    finally:
        for module, earlier in before.items():
            vars(module).pop(method, None)
            if earlier:
                vars(module)[method] = earlier
