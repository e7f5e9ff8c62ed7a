"""The two ways in which a call can fail."""


class InputError(ValueError):
    """The data, a setting or an argument is unusable. The message says which, and why."""


class RunError(RuntimeError):
    """The cluster or the storage failed. Finished work is kept, so the same call resumes."""
