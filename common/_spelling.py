"""An option has one name in Python and one on the command line. This translates both ways."""

import re
from collections.abc import Iterator
from contextlib import contextmanager

from ._errors import InputError, Setting
from ._text import as_typed

#: The parameters that are on by default, and the flags that turn them off. Any other flag is its
#: parameter's name with dashes.
_OFF = {"fit_intercept": "--no-intercept", "momentum": "--no-momentum"}
_NOT_IN_PYTHON = ("--model", "--na", "--stragglers")


def as_flag(setting: Setting) -> str:
    """An option as it is typed."""
    name, value = setting
    flag = _OFF.get(name, "--" + name.replace("_", "-"))
    if value is ...:
        return flag
    if name in _OFF:
        value = not value
    if value is None or value is False:
        return f"no {flag}"
    return flag if value is True else f"{flag} {as_typed(value)}"


def _as_setting(flag: str) -> Setting:
    for name, off in _OFF.items():
        if flag == off:
            return Setting(name, False)
    return Setting(flag.removeprefix("--").replace("-", "_"))


def with_python_names(message: str) -> str:
    """Add what a Python caller calls the flags that a message names."""
    flags = dict.fromkeys(re.findall(r"--[a-z][a-z1-]+", message))
    names = [str(_as_setting(flag)) for flag in flags if flag not in _NOT_IN_PYTHON]
    return f"{message} (In Python: {', '.join(names)}.)" if names else message


@contextmanager
def python_names() -> Iterator[None]:
    """Do that to any InputError."""
    try:
        yield
    except InputError as error:
        if "(In Python:" not in str(error):
            error.args = (with_python_names(str(error)),)
        raise
