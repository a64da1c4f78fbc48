"""How the library's options are spelled on the command line."""

from ..common import Setting, as_typed


def spell(setting: Setting) -> str:
    """An option as it is typed."""
    name, value = setting
    if name in ("fit_intercept", "momentum"):
        name, value = f"no_{name.removeprefix('fit_')}", value if value is ... else not value
    flag = "--" + name.replace("_", "-")
    if value is None or value is False:
        return f"no {flag}"
    return flag if value is True or value is ... else f"{flag} {as_typed(str(value))}"
