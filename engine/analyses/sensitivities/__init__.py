"""How CVA moves with rates, exchange rates, volatilities and credit spreads."""
