"""`lossq simulate`. The models are in `simulate_models`, which is imported only when one runs."""

from derive.cli.group import LazyGroup

__all__ = ["command"]

_MODELS = {
    "queue": (
        "simulate_models:simulate_queue",
        "A queue with one server or many, and any laws.",
    ),
    "token-bank": (
        "simulate_models:simulate_token_bank",
        "A limiter whose refill runs on when it is full.",
    ),
    "leaky-bucket": (
        "simulate_models:simulate_leaky_bucket",
        "A limiter whose refill stops when it is full.",
    ),
    "workload": (
        "simulate_models:simulate_workload",
        "A queue whose rates depend on its workload.",
    ),
    "whitt": (
        "simulate_models:simulate_whitt",
        "Bounded waiting time, the finite dam, and their duals.",
    ),
    "little": (
        "simulate_models:simulate_little",
        "The joint law of queue length and waiting time.",
    ),
}

command = LazyGroup("simulate", "model", _MODELS, "Simulate a model, with 95% intervals.")
