from ._algorithm import ZiplineAlgorithm as ZiplineAlgorithm
from ._engine import run_own_algorithm as run_own_algorithm, run_trader as run_trader
from ._olmar import OLMAR as OLMAR
from ._rebalance_strategy import RebalanceStrategy as RebalanceStrategy
