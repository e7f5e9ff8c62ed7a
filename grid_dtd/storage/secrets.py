"""Keeping credentials out of messages, logs and results."""

import os
import re

_SECRET_VARIABLES = ("AWS_SECRET_ACCESS_KEY", "AWS_SESSION_TOKEN", "AWS_ACCESS_KEY_ID")
_SHORTEST_SECRET = 8  # a dummy key such as "test" would blank out ordinary words
_LOGIN = re.compile(r"(?<=://)[^\s/@:]*:[^\s@]*@")
_QUERY = re.compile(r"(://[^\s?]+)\?[^\s=]+=\S*")


def redact(text: str) -> str:
    for variable in _SECRET_VARIABLES:
        if len(secret := os.environ.get(variable, "")) >= _SHORTEST_SECRET:
            text = text.replace(secret, "***")
    return _QUERY.sub(r"\1?***", _LOGIN.sub("***@", text))


def has_login(url: str) -> bool:
    return _LOGIN.search(url) is not None
