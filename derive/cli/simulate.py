"""`lossq simulate`. The models are in `simulate_models`, which is imported only when one runs."""

from derive.cli.group import model_group

__all__ = ["command"]

_MODELS = ("queue", "token-bank", "leaky-bucket", "workload", "whitt", "little")
_HOMES = {model: f"simulate_models:simulate_{model.replace('-', '_')}" for model in _MODELS}

command = model_group("simulate", "Simulate a model with any laws, and give 95% intervals.", _HOMES)
