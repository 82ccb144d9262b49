"""A second device that computes on the CPU, and refuses what CUDA would refuse.

It takes torch's slot for a third party's accelerator. That cannot be undone, so only a process of
its own may call `install`.
"""

import threading
from collections import Counter

import torch
from torch.optim.optimizer import register_optimizer_step_pre_hook
from torch.utils import backend_registration
from torch.utils._pytree import tree_leaves, tree_map_only

NAME = "simulated"
aten = torch.ops.aten
# These take their indices from the host too.
INDEXING = {aten.index, aten.index_put, aten.index_put_, aten._index_put_impl_}
# Whatever is given a tensor of the device reaches `__torch_dispatch__`. These are given none, and
# the other makers of tensors are built on them.
MAKERS = aten.empty.memory_format, aten.empty_strided.default
MAKERS += aten.triu_indices.default, aten.tril_indices.default

traffic = Counter()
"""The `launches` of operations so far, and the `bytes` that have been copied to the host. Also the
`steps_on_host` of optimisers and the `layers_on_host` of networks, which ought to have moved."""
generator = torch.Generator()
as_metal = threading.Event()
"""While this is set, the device is a Mac's: it has no float64, and serves no pool of threads."""
_library = torch.library.Library("aten", "IMPL")


class Refused(Exception):
    """What a GPU would not do. No `except` in the product is meant for it."""


def refuse(cause):
    raise Refused(cause)


class DeviceTensor(torch.Tensor):
    """A tensor that says that it is on the device. Its numbers are in `host`."""

    __torch_function__ = torch._C._disabled_torch_function_impl

    @staticmethod
    def __new__(cls, host):
        # A view that is made in inference mode keeps the kind of its base.
        with torch.inference_mode(host.is_inference()):
            tensor = torch.Tensor._make_wrapper_subclass(
                cls,
                host.shape,
                strides=host.stride(),
                storage_offset=host.storage_offset(),
                dtype=host.dtype,
                device=torch.device(NAME, 0),
            )
        tensor.host = host
        return tensor

    def __repr__(self):
        return f"DeviceTensor({self.host})"

    def __format__(self, form):
        return format(self.host, form)

    def numpy(self, *, force=False):
        if not force:
            refuse(".numpy() of a tensor on the device")
        return self.detach().cpu().numpy()

    def tolist(self):
        return self.cpu().tolist()

    @classmethod
    def __torch_dispatch__(cls, operation, types, arguments=(), options=None):
        options = dict(options or {})
        if operation.namespace == "beerlike":  # A GPU runs our operator's own code, too.
            return operation._op_dk(torch._C.DispatchKey.CompositeExplicitAutograd, *arguments)
        if torch.is_inference_mode_enabled():  # It hands over `to` and the like undivided.
            answer = operation.decompose(*arguments, **options)
            if answer is not NotImplemented:
                return answer
        return _run(operation, arguments, options)


def _run(operation, arguments, options):
    family, given = operation.overloadpacket, {}
    traffic["launches"] += not operation.is_view

    def unwrapped(value, host_is_allowed):
        if isinstance(value, DeviceTensor):
            given[id(value.host)] = value
            return value.host
        if isinstance(value, list | tuple):
            return [unwrapped(each, host_is_allowed) for each in value]
        if isinstance(value, torch.Generator):
            refuse(f"{operation} on the device with a generator of the host")
        if isinstance(value, torch.Tensor) and value.ndim and not host_is_allowed:
            refuse(f"{operation} mixes tensors of the host and of the device")
        return value

    is_cuda = not as_metal.is_set()
    if (
        is_cuda
        and family is aten.convolution
        and torch.backends.cudnn.conv.fp32_precision == "tf32"
    ):
        refuse(f"{operation} would be in TF32")
    copies = family is aten.copy_
    if arguments and type(arguments[0]) is torch.Tensor and operation._schema.is_mutable:
        if not copies:
            refuse(f"{operation} writes to the host from the device")
        traffic["bytes"] += arguments[0].nbytes
    arguments = [
        unwrapped(value, copies or (family in INDEXING and place == 1))
        for place, value in enumerate(arguments)
    ]
    options = {name: unwrapped(value, False) for name, value in options.items()}
    stays = options.get("device") is None or options["device"].type == NAME
    if options.get("device"):
        options["device"] = torch.device("cpu")
    answer = _compute(operation, arguments, options)
    if as_metal.is_set():
        kept = [answer] * stays + [each.host for each in given.values()]
        if any(getattr(each, "dtype", None) == torch.float64 for each in tree_leaves(kept)):
            refuse(f"{operation} has float64 on the device")
        if threading.current_thread().name.startswith("ThreadPoolExecutor"):
            refuse(f"{operation} comes from one of several threads")
    if not stays:
        traffic["bytes"] += answer.nbytes
        return answer

    def wrapped(host):
        if id(host) not in given:
            return DeviceTensor(host)
        if given[id(host)].shape != host.shape:  # `out=` has resized it.
            given[id(host)].data = DeviceTensor(host)
        return given[id(host)]

    if isinstance(answer, torch.Tensor):
        return wrapped(answer)
    return tree_map_only(torch.Tensor, wrapped, answer)


def _compute(operation, arguments, options):
    if torch.Tag.nondeterministic_seeded not in operation.tags:
        return operation(*arguments, **options)
    # The device has random numbers of its own, which seeding the host's does not reach.
    kept = torch.get_rng_state()
    torch.set_rng_state(generator.get_state())
    answer = operation(*arguments, **options)
    generator.set_state(torch.get_rng_state())
    torch.set_rng_state(kept)
    return answer


class _Module(backend_registration._DummyBackendModule):
    """What `torch.cuda` is to a GPU."""

    def manual_seed_all(self, seed):
        generator.manual_seed(seed)

    manual_seed = manual_seed_all

    def get_rng_state(self, device):
        return generator.get_state()

    def set_rng_state(self, state, device):
        generator.set_state(state)


def install():
    """Register the device, and return it."""
    backend_registration._setup_privateuseone_for_python_backend(NAME, _Module())
    for operation in MAKERS:
        _library.impl(operation, _maker(operation), "PrivateUse1")
    _library.impl(aten._copy_from.default, _copy, "PrivateUse1")
    register_optimizer_step_pre_hook(_note_step)
    torch.nn.modules.module.register_module_forward_pre_hook(_note_layer)
    return torch.device(NAME, 0)


def _note_step(optimiser, arguments, options):
    if optimiser.param_groups[0]["params"][0].is_cpu:
        traffic["steps_on_host"] += 1


def _note_layer(layer, arguments):
    if isinstance(layer, torch.nn.Linear) and layer.weight.is_cpu:
        traffic["layers_on_host"] += 1


def _maker(operation):
    return lambda *arguments, **options: _run(operation, arguments, options)


def _copy(source, target, non_blocking=False):
    return _run(aten.copy_.default, (target, source), {})
