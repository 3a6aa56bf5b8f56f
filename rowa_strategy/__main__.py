"""``python -m rowa_strategy`` is the ``rowa`` command."""

from rowa_strategy._cli import main

if __name__ == "__main__":
    main(prog_name="rowa")
