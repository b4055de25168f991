import sys

from flowsheet.cli.entry import process

sys.exit(process())
