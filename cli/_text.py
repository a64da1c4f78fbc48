"""Making users' text safe for a terminal."""


def printable(text: str) -> str:
    """Spell out control characters, so that a name can neither move the cursor nor recolour it."""
    return "".join(c if c.isprintable() else ascii(c)[1:-1] for c in text)
