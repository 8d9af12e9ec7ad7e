"""Stands for the widest build of the engine that this processor can run. All give the same bits."""

import importlib
import importlib.util
import sys

from .._core_baseline import INSTRUCTION_SETS

_names = (f"tinydem._core_{instructions}" for instructions in INSTRUCTION_SETS)
sys.modules[__name__] = importlib.import_module(next(filter(importlib.util.find_spec, _names)))
