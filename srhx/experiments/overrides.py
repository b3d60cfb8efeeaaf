"""Hydra's ``key=value`` grammar, made to accept ordinary file names.

An override is called a *line* while it is text, and an `Override` once Hydra has parsed it.
"""

import functools
import itertools
import json
import os
import re
import shlex
import warnings
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import cast

from hydra.core.config_loader import ConfigLoader
from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.core.override_parser.types import Override, Quote, QuotedString
from hydra.errors import HydraException
from omegaconf import DictConfig, OmegaConf

from srhx.errors import ProblemError
from srhx.experiments import brackets, passwords

Lines = tuple[str, ...]

_TEXT_KEYS = ("output", "export", "study", "tracking.uri", "tracking.experiment")
"""The options whose value is text, even where it looks like a number or a list."""
_BEFORE_A_KEY = re.compile(r"\s+(?=[+~]*[\w./]+=)")
_LIST_OR_FUNCTION = re.compile(r"=(\[|\w+\()")


# Reading what the user typed


def read(arguments: Iterable[str], sweeping: bool) -> list[str]:
    """The overrides of a command line. Of two with one key the later holds, as in Hydra, with a warning."""
    lines: dict[str, str] = {}
    as_typed: dict[str, str] = {}
    for argument in map(passwords.hidden_in_override, arguments):
        line = repair(argument, sweeping)
        key = key_of(line)
        if key in lines and lines[key] != line:
            can_be_swept = _can_be_swept(lines[key]) and _can_be_swept(line)
            warnings.warn(_given_twice(key, as_typed[key], argument, can_be_swept), stacklevel=2)
        lines[key] = line
        as_typed[key] = argument
    return list(lines.values())


def _given_twice(key: str, earlier: str, later: str, can_be_swept: bool) -> str:
    message = f"{key} is given twice, so {earlier} is ignored and {later} holds."
    both = ",".join(argument.partition("=")[2].strip("[]") for argument in (earlier, later))
    if key == "plugins":
        return f"{message} To load both, write plugins=[{both}]"
    if can_be_swept:
        return f"{message} To run both, write -m {key}={both}"
    return message


def _can_be_swept(line: str) -> bool:
    """Whether the line's value could stand between commas in a sweep."""
    return not line.startswith(("hydra", "~")) and not _LIST_OR_FUNCTION.search(line)


def repair(argument: str, sweeping: bool) -> str:
    """`argument`, with its value quoted if it is text that Hydra would refuse or misread.

    With `sweeping`, commas separate the values of a sweep.
    """
    _check_form(argument)
    argument = _with_hydras_prefix(argument)
    key, _, value = argument.partition("=")
    parsed = _parse(argument)
    if key == "suite.match" and not _is_quoted(value, parsed):
        return f"{key}={quoted(escaped(value))}"  # one pattern, whatever commas it has
    if key == "plugins":
        return _file_list(value, parsed)
    if _names_input_file(key, value):
        path = f"./{value}" if value.startswith("~") else value  # the file is here, and in no home folder
        return _with_quoted_values(argument, [escaped(path)])
    if parsed is not None and not _is_misread(key, value, parsed, sweeping):
        return argument
    is_axis = sweeping and not _is_collection(key, value)
    return _with_quoted_values(argument, value.split(",") if is_axis else [value])


def _check_form(argument: str) -> None:
    if "=" in argument or argument.startswith("~"):
        return
    hint = "--help"
    if os.path.isfile(argument):
        hint = f"instance=file {shlex.quote(f'instance.path={argument}')}"
    raise ProblemError(f"{argument!r} is not of the form key=value. Try: srhx {hint}")


def _with_hydras_prefix(argument: str) -> str:
    """Users may write both groups with or without a plus. Hydra wants it for a group not in the defaults."""
    if argument.startswith("experiment="):
        return f"+{argument}"
    if argument.startswith("+suite="):
        # This group is among the defaults, with no choice made, so that an experiment can choose too.
        return argument.removeprefix("+")
    return argument


def _with_quoted_values(argument: str, values: Sequence[str]) -> str:
    line = f"{argument.partition('=')[0]}={','.join(map(quoted, values))}"
    if _parse(line) is None:
        raise ProblemError(f"cannot read the option {argument!r}; write key=value")
    return line


def _file_list(value: str, parsed: Override | None) -> str:
    """``plugins=`` as a list, from a list or from bare names."""
    files = [escaped(file) if os.path.isfile(file) else file for file in _files_in(value, parsed)]
    return f"plugins=[{','.join(map(quoted, files))}]"


def _files_in(value: str, parsed: Override | None) -> list[str]:
    is_bracketed = value.startswith("[") and value.endswith("]")
    names = value[1:-1] if is_bracketed else value
    if os.path.isfile(names):
        return [names]
    if parsed is None or parsed.is_sweep_override():
        return [name.strip() for name in names.split(",")]
    given = parsed.value()
    listed = given if isinstance(given, list) else [given]
    return [str(name) for name in listed if name]


def _is_quoted(value: str, parsed: Override | None) -> bool:
    return parsed is not None and value.startswith(("'", '"'))


def _is_text(key: str, value: str) -> bool:
    """Whether the option is always text. A path may also be a list of the files of one problem."""
    if key.endswith(".path"):
        return os.path.exists(value) or not isinstance(brackets.parse(value, str), list)
    return key in _TEXT_KEYS


def _names_input_file(key: str, value: str) -> bool:
    """Whether this is a plugin's option whose value, just as typed, is a file."""
    is_of_a_plugin = "." in key and key not in _TEXT_KEYS
    may_be_a_path = "." in value or _is_text(key, value)
    return is_of_a_plugin and may_be_a_path and os.path.isfile(value)


def _is_misread(key: str, value: str, parsed: Override, sweeping: bool) -> bool:
    """Whether Hydra takes text for a sweep, a number or a list."""
    if not _is_text(key, value):
        return False
    if parsed.is_sweep_override():
        return not sweeping
    return not isinstance(parsed.value(), str | None)


def _is_collection(key: str, value: str) -> bool:
    """Whether this is JSON, or a list or mapping, with names that Hydra's grammar refuses."""
    looks_so = brackets.parse(value, str) is not None or isinstance(_json(value), dict | list)
    return looks_so and not _is_text(key, value) and _parse(f"{key}={value}") is None


# Lines


@functools.lru_cache(maxsize=4096)  # Hydra's parser is slow, and the jobs of a sweep share most lines
def parse(line: str, loader: ConfigLoader | None = None) -> Override:
    """One override. `loader` gives the names that ``glob(...)`` matches."""
    try:
        return OverridesParser.create(loader).parse_overrides([line])[0]
    except HydraException as error:
        raise ProblemError(f"cannot read the option {line!r}: {str(error).splitlines()[0]}") from None


def _parse(line: str) -> Override | None:
    try:
        return parse(line)
    except ProblemError:
        return None


def key_of(line: str) -> str:
    """The key of an override, without its prefix."""
    return line.partition("=")[0].lstrip("+~")


def head_of(line: str) -> str:
    """The first part of an override's key, such as "instance" for ``instance.m=3``."""
    return key_of(line).partition(".")[0]


def is_sweep(line: str) -> bool:
    """Whether an override gives several values, or a range of them."""
    return parse(line).is_sweep_override()


def merged(*groups: Iterable[str]) -> Lines:
    """The overrides of all the groups, of which the later holds where two have one key."""
    by_key = {key_of(line): line for group in groups for line in group}
    return tuple(by_key.values())


def task_lines(config: DictConfig) -> list[str]:
    """The overrides from which `config` was composed, without those of Hydra's own options."""
    return cast(list[str], OmegaConf.to_container(config.hydra.overrides.task))


def expand(lines: Iterable[str], loader: ConfigLoader) -> Iterator[Lines]:
    """Every combination of the values in `lines`, made as it is needed: there may be too many to list."""
    axes = {key_of(line): _one_for_each_value(line, loader) for line in lines}
    return itertools.product(*axes.values())


def _one_for_each_value(line: str, loader: ConfigLoader) -> list[str]:
    override = parse(line, loader)
    if not override.is_sweep_override():
        return [line]
    values = list(override.sweep_string_iterator()) if override.is_discrete_sweep() else []
    if not values:
        raise ProblemError(f"{line} gives no list of values to sweep over; write a,b,c or range(5)")
    return [f"{override.get_key_element()}={value}" for value in values]


def words(row: str) -> list[str]:
    """The overrides in one row of a grid: a new one starts at each space that is followed by ``key=``."""
    return _BEFORE_A_KEY.split(row.strip()) if row.strip() else []


def hidden_in_config(key: str, text: str) -> str:
    """What a configuration may hold in place of `text` at `key`. The texts of a grid are overrides."""
    if key.startswith("grid."):
        return " ".join(map(passwords.hidden_in_override, words(text)))
    return passwords.hidden(key, text)


# Values


def literal(value: object) -> str:
    """Plain data as one value of an override."""
    if isinstance(value, str):
        return value if _is_bare_word(value) else quoted(escaped(value))
    if not _has_plain_keys(value):
        return quoted(escaped(json.dumps(value, ensure_ascii=False)))
    if isinstance(value, Mapping):
        entries = ",".join(f"{key}:{literal(item)}" for key, item in value.items())
        return f"{{{entries}}}"
    if isinstance(value, list):
        return f"[{','.join(map(literal, value))}]"
    return repr(value) if isinstance(value, float) else json.dumps(value)


def unquoted(key: str, value: object) -> object:
    """The value of an option. A list or mapping that had to be quoted for Hydra's sake is split here."""
    if not (isinstance(value, str) and _is_collection(key, value)):
        return value
    data = _json(value)
    return brackets.parse(value, _scalar) if data is None else data


def escaped(text: str) -> str:
    """`text` with no ``${...}`` left for OmegaConf to replace."""
    return re.sub(r"(\\*)\$\{", r"\1\1\\${", text)


def quoted(text: str) -> str:
    """`text` as one value in Hydra's grammar."""
    return QuotedString(text, Quote.double).with_quotes()


def _is_bare_word(text: str) -> bool:
    """Whether Hydra reads `text` without quotes as itself, which is not so of "null" or "inf"."""
    return text.isascii() and text.isidentifier() and _scalar(text) == text


def _has_plain_keys(value: object) -> bool:
    """Whether Hydra's grammar, which cannot quote a key, can spell every key in `value`."""
    if isinstance(value, Mapping):
        return all(_is_plain_key(key) and _has_plain_keys(item) for key, item in value.items())
    return not isinstance(value, list) or all(map(_has_plain_keys, value))


def _is_plain_key(key: object) -> bool:
    return re.fullmatch(r"\w+", str(key), re.ASCII) is not None and _scalar(str(key)) == key


def _scalar(text: str) -> object:
    """What Hydra makes of `text` as a value; the text itself if Hydra refuses it."""
    parsed = _parse(f"item={text}")
    return text.strip() if parsed is None else parsed.value()


def _json(text: str) -> object:
    try:
        return json.loads(text)
    except ValueError:
        return None
