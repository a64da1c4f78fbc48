"""The folder that nobody has to trust, and the sealed messages that pass through it."""

from typing import TYPE_CHECKING

from ...common import on_first_use

if TYPE_CHECKING:
    from .folder import Folder as Folder, Incomplete as Incomplete, RefusedFile as RefusedFile
    from .messages import Address as Address, Sealer as Sealer, tag as tag
    from .post import Post as Post, TwoCopies as TwoCopies
else:
    __getattr__ = on_first_use(__name__)
