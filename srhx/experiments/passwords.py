"""Keeping secrets out of the configuration, which Hydra prints, saves and pickles.

In their place it holds an address with ``***`` in it, or ``${oc.env:...}``. The secrets wait in the
environment, which every launcher hands on to its jobs.
"""

import json
import os
import re

from srhx.tracking import without_secrets
from srhx.tracking.secrets import MASK

PREFIX = "SRHX_HIDDEN_"
"""How the names of the variables start that hold the secrets."""
_ADDRESSES = f"{PREFIX}ADDRESSES"
"""The variable that maps, in JSON, each masked address to the whole one."""

_SCHEME = r"[\w+.-]+://"
_COMMA_BEFORE_ADDRESS = re.compile(rf""",(?=['"]?{_SCHEME})""")
_IN_QUOTES = re.compile(r"""^(['"])(.*)\1$""")
_NUMBERS = re.compile(r"[\d.,-]+")
_MASKED_PART = re.compile(
    r"(?<=[?&])[\w-]+=\*\*\*&?"  # a parameter of the query
    r"|:\*\*\*(?=@)"  # a password
    r"|(?<=//)\*\*\*@"  # a token in the place of the user
)


def hidden_in_override(line: str) -> str:
    """An override without its secrets."""
    if without_secrets(line) == line:
        return line
    key, _, value = line.partition("=")
    if _NUMBERS.fullmatch(value) and not _is_variable(key):
        return line  # numbers for an option that merely has a secret's name
    texts = [_IN_QUOTES.sub(r"\2", text) for text in _COMMA_BEFORE_ADDRESS.split(value)]
    shown = [hidden(key.lstrip("+"), text) for text in texts]
    return line if shown == texts else f"{key}={','.join(shown)}"


def hidden(key: str, value: str) -> str:
    """What the configuration may hold as the value of `key`."""
    masked = without_secrets({key: value})[key]
    is_placeholder = "${" in value or value == "???"
    if masked == value or is_placeholder:
        return value
    # Hydra sets a variable before srhx could reveal the address in it.
    if masked != MASK and _is_address(value) and not _is_variable(key):
        os.environ[_ADDRESSES] = json.dumps(_addresses() | {masked: value})
        return masked
    return f"${{oc.env:{_variable_holding(value, key)}}}"


def revealed(text: str) -> str:
    """An address with the password that was hidden, or that MLFLOW_TRACKING_URI has for the same address.

    Failing both it gets no password at all, so that its client looks in the usual places.
    """
    if MASK not in text or not _is_address(text):
        return text
    mlflows = os.environ.get("MLFLOW_TRACKING_URI", "")
    known = {without_secrets(mlflows): mlflows} | _addresses()
    if text in known:
        return known[text]
    return _MASKED_PART.sub("", text).rstrip("?&")


def forget() -> None:
    """Take all that was hidden out of the environment."""
    for name in [name for name in os.environ if name.startswith(PREFIX)]:
        del os.environ[name]


def _variable_holding(secret: str, key: str) -> str:
    """Put `secret` in a variable named after `key`. Another value of the same key gets a longer name."""
    name = PREFIX + re.sub(r"\W", "_", key, flags=re.ASCII).upper()
    while os.environ.setdefault(name, secret) != secret:
        name += "_"
    return name


def _is_address(text: str) -> bool:
    return re.match(_SCHEME, text) is not None


def _is_variable(key: str) -> bool:
    """Whether the option is under ``hydra.job.env_set``."""
    return "env_set" in key


def _addresses() -> dict[str, str]:
    return json.loads(os.environ.get(_ADDRESSES, "{}"))
