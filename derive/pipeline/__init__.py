"""The jobs that users run: export, regenerate and check."""
