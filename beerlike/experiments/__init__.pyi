from .demonstration import demo
from .gpucheck import check_device
from .job import run_experiment

__all__ = ["check_device", "demo", "run_experiment"]
