"""Who a party is: its card, its home, and the keys that it shares with the others."""

from typing import TYPE_CHECKING

from ...common import on_first_use

if TYPE_CHECKING:
    from .cards import NAME as NAME, Card as Card, check_name as check_name
    from .home import REMEDY as REMEDY, STUDY_FILE as STUDY_FILE, Home as Home, Identity as Identity
    from .keyring import Keyring as Keyring, Stream as Stream, shared_secrets as shared_secrets
else:
    __getattr__ = on_first_use(__name__)
