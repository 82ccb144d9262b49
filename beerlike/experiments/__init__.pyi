from .demonstration import demo
from .experiment import run_experiment
from .gpucheck import check_device

__all__ = ["check_device", "demo", "run_experiment"]
