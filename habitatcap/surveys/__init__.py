"""Field counts to escapement, juvenile abundance and flow indices."""

from typing import TYPE_CHECKING

from habitatcap.lazy import on_first_use

if TYPE_CHECKING:
    from habitatcap.surveys import escapement, flow, juveniles

__all__ = ["escapement", "flow", "juveniles"]
__getattr__ = on_first_use(__name__, {})
