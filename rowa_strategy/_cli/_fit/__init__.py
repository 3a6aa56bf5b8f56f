"""``rowa fit``: today's weights, and the orders that reach them."""

from rowa_strategy._cli._fit._command import fit as fit
