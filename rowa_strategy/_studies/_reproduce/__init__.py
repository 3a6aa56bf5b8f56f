"""The experiment of Benati and Conde (2024), and a test of its claims."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
