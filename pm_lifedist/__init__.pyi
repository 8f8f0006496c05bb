from . import datasets as datasets
from ._data.lifetimes import Lifetimes as Lifetimes
from ._errors import DataError as DataError
from ._errors import FitWarning as FitWarning
from ._errors import LifedistError as LifedistError
from ._errors import LifedistWarning as LifedistWarning
from ._errors import ModelError as ModelError
from ._errors import SamplingWarning as SamplingWarning
from ._errors import SavedFileError as SavedFileError

__version__: str
