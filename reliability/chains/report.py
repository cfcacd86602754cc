"""The account of one life, for a chain that has no report of its own."""

import numpy as np

from ..reporting.exhibits import Panel, Table
from ..reporting.labels import in_words
from ..reporting.result import build_panel
from ..reporting.workings import first, quantity_table
from .chain import Chain
from .function import FunctionChain
from .model import quantities


@build_panel.register
def _any_chain(chain: Chain) -> Panel:
    values = {
        in_words(name): first(value) for name, value in quantities(chain) if isinstance(value, np.ndarray)
    }
    return Panel(type(chain).__name__, [quantity_table("Inputs at their means", values)])


@build_panel.register
def _function(chain: FunctionChain) -> Panel:
    rows = [(name, first(values)) for name, values in chain.arguments().items()]
    return Panel("Your function", [Table("Arguments", ["Name", "Value"], rows, shown_as={"Name": "words"})])
