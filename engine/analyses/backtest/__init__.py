"""The backtest: would the rate models have been right about the curves that followed?"""
