"""Each peer's public way from returns to weights, with its default solver."""

import numpy as np
import riskfolio
from pypfopt import EfficientCVaR
from skfolio import RiskMeasure
from skfolio.optimization import MeanRisk

BETA = 0.9


def pyportfolioopt_cvar(returns):
    frontier = EfficientCVaR(returns.mean(), returns, beta=BETA)
    frontier.min_cvar()
    return frontier.weights


def skfolio_cvar(returns):
    return MeanRisk(risk_measure=RiskMeasure.CVAR, cvar_beta=BETA).fit(returns).weights_


def riskfolio_cvar(returns):
    portfolio = riskfolio.Portfolio(returns=returns, alpha=1 - BETA)
    portfolio.assets_stats()
    return portfolio.optimization(rm="CVaR", obj="MinRisk").to_numpy().ravel()


def riskfolio_owa(returns, rising):
    portfolio = riskfolio.Portfolio(returns=returns)
    portfolio.assets_stats()
    theirs = -np.reshape(rising[::-1], (-1, 1))
    return portfolio.owa_optimization(obj="MinRisk", owa_w=theirs).to_numpy().ravel()


def skfolio_gini(returns):
    return MeanRisk(risk_measure=RiskMeasure.GINI_MEAN_DIFFERENCE).fit(returns).weights_


CVAR = {
    "PyPortfolioOpt": pyportfolioopt_cvar,
    "skfolio": skfolio_cvar,
    "Riskfolio-Lib": riskfolio_cvar,
}
