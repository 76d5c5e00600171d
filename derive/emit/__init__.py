"""One small printer for each target. Printers do no algebra."""
