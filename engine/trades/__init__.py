"""Products. Each turns its terms into the cash flows that are still to come."""

from collections.abc import Callable

from engine.trades.flows import Flows, Terms
from engine.trades.fra import fra
from engine.trades.swap import swap

PRODUCTS: dict[str, Callable[[Terms], Flows]] = {"swap": swap, "fra": fra}
