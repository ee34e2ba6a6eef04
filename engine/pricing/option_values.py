"""One way in to the value of every kind of option, today and on the paths."""

from engine.models.cross_asset import Market
from engine.pricing import asset_options, bermudans, credit_swaps, fx_linked, rate_options
from engine.pricing.linear import Valued
from engine.pricing.simulated_market import SimulatedMarket
from engine.trades.options import (
    AssetOption,
    Bermudan,
    Caplets,
    CreditSwap,
    FxLinked,
    Option,
    Swaption,
)


def value_today(market: Market, option: Option) -> float:
    """An option's value to the bank today, in the home currency."""
    if isinstance(option, AssetOption):
        return asset_options.value_today(market, option)
    if isinstance(option, FxLinked):
        return fx_linked.value_today(market, option)
    spot, model = market.spot(option.currency), market.model(option.currency)
    if isinstance(option, CreditSwap):
        return spot * credit_swaps.value_today(model.curve, option)
    if isinstance(option, Bermudan):
        return spot * bermudans.value_today(model, option)
    assert isinstance(option, Caplets | Swaption)
    return spot * rate_options.value_today(model, option)


def path_values(simulated: SimulatedMarket, option: Option, lag: int | None) -> tuple[str, Valued]:
    """The currency in which an option is valued, and its values on every date and path."""
    if isinstance(option, AssetOption):
        return simulated.market.home, asset_options.asset_option_values(simulated, option, lag)
    if isinstance(option, FxLinked):
        return simulated.market.home, fx_linked.fx_linked_values(simulated, option, lag)
    economy = simulated.economies[option.currency]
    if isinstance(option, CreditSwap):
        return option.currency, credit_swaps.credit_swap_values(economy, option, lag)
    if isinstance(option, Bermudan):
        return option.currency, bermudans.bermudan_values(economy, option, lag)
    assert isinstance(option, Caplets | Swaption)
    return option.currency, rate_options.rate_option_values(economy, option, lag)
