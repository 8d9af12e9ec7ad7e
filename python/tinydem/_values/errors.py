"""The package's exceptions."""


class FormatError(ValueError):
    """A file cannot be read. The message names the file, the place and the remedy."""


class SimulationError(RuntimeError):
    """A run cannot go on, most often because its time step is too large."""


class LackingError(AttributeError, ValueError):
    """A frame was asked for something that its file does not hold."""
