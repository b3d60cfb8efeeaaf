"""Keeping passwords and tokens out of all that is printed or stored."""

import inspect
import os
import re
from collections.abc import Mapping
from typing import TypeVar, cast

from srhx.plugins.instances.file import file

T = TypeVar("T")

MASK = "***"

# The names of secrets: as the end of an option or a variable, and as a parameter within a text.
_WORDS = r"password|passwd|pwd|passphrase|secret|token|credentials?|(?:api|access|secret|private)[_-]?key"
_NAME = re.compile(rf"(?i)(?:^|[\W_])(?:{_WORDS}|\w*password)$")
_PARAMETER = rf"(?i)((?:[?&;](?:key|sig|auth|odbc_connect|[\w-]*signature)|(?:{_WORDS}))=)"

_SCHEME = r"[A-Za-z][\w+.-]{0,40}://"
_ONLY_AN_ADDRESS = re.compile(rf"(?P<start>(?:[\w.+~-]+=)?(?P<quote>['\"]?))(?P<rest>{_SCHEME}.*?)(?P=quote)")
"""A whole text that is an address, perhaps in quotes or as the value of an override."""
_HOST_AND_PORT = re.compile(r"https?://[^/:@]*:\d+[/?#]|[^/]*//[^/:@]*:\d+/[\w-]*\?")
"""An address in which an "@" comes after the port, so that the port is no password."""
_HARMLESS = re.compile(r"(?:\*\*\*|\$\{oc\.env:\w+\}|null|None)(?:[\s:,;)].*)?")
"""A value that is masked already, refers to a variable, or is absent."""

_FILE_OPTIONS = [f"instance.{name}" for name in inspect.signature(file).parameters]
_NAME_OPTIONS = ("today", "curve", "study", *_FILE_OPTIONS)
"""The options that hold the user's own names, where Secret or token may well be a product or a column."""
_SHORTEST_VALUE = 8  # a shorter one, such as "srhx", may well be an ordinary word


def without_secrets(value: T) -> T:
    """A copy of a value with ``***`` in place of each secret.

    A secret is the password in an address, or the value of an option, key or query parameter with a name
    such as ``password``, ``token`` or ``api_key``. The names in a problem's data are no such keys.

    Parameters
    ----------
    value : object
        Text, or nested mappings, lists and tuples of it. Anything else is returned as it is.

    Examples
    --------
    >>> from srhx.tracking import without_secrets
    >>> without_secrets("postgresql://ada:hunter2@127.0.0.1/runs")
    'postgresql://ada:***@127.0.0.1/runs'
    >>> without_secrets({"api_key": "hunter2", "seed": 1})
    {'api_key': '***', 'seed': 1}
    """
    return cast(T, _below("", value))


def _below(option: str, value: object) -> object:
    """`without_secrets` for the value of `option`, such as "instance.capacities"."""
    if isinstance(value, str):
        return value if _is_data(option, value) else _text(value)
    if isinstance(value, Mapping):
        return {key: _entry(option, key, item) for key, item in value.items()}
    if isinstance(value, list):
        return [_below(option, item) for item in value]
    if isinstance(value, tuple):
        of_same_class = getattr(value, "_make", tuple)  # a named tuple stays one
        return of_same_class(_below(option, item) for item in value)
    return value


def _entry(parent: str, key: object, value: object) -> object:
    option = f"{parent}.{key}" if parent else str(key or "")
    return MASK if _is_secret(option, value) else _below(option, value)


def without_echoes(message: str) -> str:
    """`without_secrets` for a library's or a server's message, which may repeat a secret variable's value."""
    for name, value in os.environ.items():
        is_folder = name.endswith("PWD")  # the shell's PWD and OLDPWD
        if len(value) >= _SHORTEST_VALUE and _NAME.search(name) and not is_folder:
            message = message.replace(value, MASK)
    return _text(message)


def _holds_names(option: str) -> bool:
    option = option.lstrip("+~")
    return any(option == known or option.startswith(f"{known}.") for known in _NAME_OPTIONS)


def _is_data(option: str, text: str) -> bool:
    """Whether `text` is made of the user's names, and is neither an address nor a connection string."""
    if option.endswith(".path"):
        return os.path.exists(text)
    return _holds_names(option) and "://" not in text


def _is_secret(option: str, value: object) -> bool:
    if value is None or isinstance(value, bool) or value == "" or _holds_names(option):
        return False
    return bool(_NAME.search(option)) and not _HARMLESS.fullmatch(str(value))


def _text(text: str) -> str:
    """`without_secrets` for an override, an address, or any other text."""
    key, _, value = text.partition("=")
    is_override = re.fullmatch(r"[\w.+~-]+", key) and "\n" not in value
    if is_override and _is_data(key, value):
        return text
    if is_override and _is_secret(key, value):
        return f"{key}={MASK}"
    if alone := _ONLY_AN_ADDRESS.fullmatch(text):
        # The end of the address is known, so its password may hold spaces and quotes.
        address = _masked(alone["rest"], in_password=".", in_parameter="[^&]")
        return alone["start"] + address + alone["quote"]
    return _masked(text, in_password=r"\S", in_parameter=r"""[^&\s'"]""")


def _masked(text: str, in_password: str, in_parameter: str) -> str:
    """`text` without secret parameters and logins. The patterns match one character that those may hold."""

    def masked_parameter(found: re.Match[str]) -> str:
        name, value = found.groups()
        return found[0] if _HARMLESS.fullmatch(value) else name + MASK

    def masked_login(found: re.Match[str]) -> str:
        user, password = found.groups()
        is_harmless = _HOST_AND_PORT.match(found[0]) or _HARMLESS.fullmatch(password)
        return found[0] if is_harmless else f"{user}{MASK}@"

    in_quotes = r"""'[^'\n]*'(?!\S)|"[^"\n]*"(?!\S)"""
    text = re.sub(rf"{_PARAMETER}({in_quotes}|{in_parameter}+)", masked_parameter, text)
    text = re.sub(r"(https?://)[^/:@\s]+@", rf"\1{MASK}@", text)  # a token in the place of the user
    return re.sub(rf"({_SCHEME}[^/:\s]*:)((?:(?!://){in_password})+)@", masked_login, text)
