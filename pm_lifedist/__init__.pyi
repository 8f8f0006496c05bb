from . import datasets as datasets
from . import generators as generators
from . import plots as plots
from ._api.analyze import Analysis as Analysis
from ._api.analyze import analyze as analyze
from ._api.fits import average as average
from ._api.fits import fit as fit
from ._api.fits import rank as rank
from ._api.loading import load as load
from ._api.posteriors import build_model as build_model
from ._api.posteriors import compare as compare
from ._api.posteriors import laplace as laplace
from ._api.posteriors import prior_check as prior_check
from ._api.posteriors import sample as sample
from ._base.errors import DataError as DataError
from ._base.errors import FitWarning as FitWarning
from ._base.errors import LifedistError as LifedistError
from ._base.errors import LifedistWarning as LifedistWarning
from ._base.errors import ModelError as ModelError
from ._base.errors import SamplingWarning as SamplingWarning
from ._base.errors import SavedFileError as SavedFileError
from ._data.lifetimes import Lifetimes as Lifetimes
from ._data.reader.entry import read_lifetimes as read_lifetimes
from ._families.catalogue import Beta as Beta
from ._families.catalogue import BurrXII as BurrXII
from ._families.catalogue import DUSKumaraswamy as DUSKumaraswamy
from ._families.catalogue import (
    DUSUnitExponentiatedHalfLogistic as DUSUnitExponentiatedHalfLogistic,
)
from ._families.catalogue import Exponential as Exponential
from ._families.catalogue import (
    ExponentiatedGeneralizedStandardHalfLogistic as ExponentiatedGeneralizedStandardHalfLogistic,
)
from ._families.catalogue import ExponentiatedHalfLogistic as ExponentiatedHalfLogistic
from ._families.catalogue import (
    ExtendedTypeIIToppLeoneHalfLogistic as ExtendedTypeIIToppLeoneHalfLogistic,
)
from ._families.catalogue import Frechet as Frechet
from ._families.catalogue import Gamma as Gamma
from ._families.catalogue import GeneralizedGamma as GeneralizedGamma
from ._families.catalogue import Gompertz as Gompertz
from ._families.catalogue import HalfLogistic as HalfLogistic
from ._families.catalogue import HalfLogisticUnitGompertzTypeI as HalfLogisticUnitGompertzTypeI
from ._families.catalogue import HalfLogisticWeibull as HalfLogisticWeibull
from ._families.catalogue import Kumaraswamy as Kumaraswamy
from ._families.catalogue import LehmannTypeI as LehmannTypeI
from ._families.catalogue import LogLogistic as LogLogistic
from ._families.catalogue import LogNormal as LogNormal
from ._families.catalogue import Lomax as Lomax
from ._families.catalogue import PoissonGeneralizedHalfLogistic as PoissonGeneralizedHalfLogistic
from ._families.catalogue import PowerHalfLogistic as PowerHalfLogistic
from ._families.catalogue import ToppLeone as ToppLeone
from ._families.catalogue import ToppLeoneFrechet as ToppLeoneFrechet
from ._families.catalogue import TransmutedKumaraswamy as TransmutedKumaraswamy
from ._families.catalogue import (
    TransmutedUnitExponentiatedHalfLogistic as TransmutedUnitExponentiatedHalfLogistic,
)
from ._families.catalogue import (
    TypeIIExponentiatedHalfLogisticToppLeoneLogLogistic as TypeIIExponentiatedHalfLogisticToppLeoneLogLogistic,
)
from ._families.catalogue import (
    TypeIIExponentiatedHalfLogisticToppLeoneLogLogisticBinomial as TypeIIExponentiatedHalfLogisticToppLeoneLogLogisticBinomial,
)
from ._families.catalogue import (
    TypeIIExponentiatedHalfLogisticToppLeoneLogLogisticGeometric as TypeIIExponentiatedHalfLogisticToppLeoneLogLogisticGeometric,
)
from ._families.catalogue import (
    TypeIIExponentiatedHalfLogisticToppLeoneLogLogisticLogarithmic as TypeIIExponentiatedHalfLogisticToppLeoneLogLogisticLogarithmic,
)
from ._families.catalogue import (
    TypeIIExponentiatedHalfLogisticToppLeoneLogLogisticPoisson as TypeIIExponentiatedHalfLogisticToppLeoneLogLogisticPoisson,
)
from ._families.catalogue import (
    TypeIIExponentiatedHalfLogisticToppLeoneWeibull as TypeIIExponentiatedHalfLogisticToppLeoneWeibull,
)
from ._families.catalogue import (
    TypeIIExponentiatedHalfLogisticToppLeoneWeibullBinomial as TypeIIExponentiatedHalfLogisticToppLeoneWeibullBinomial,
)
from ._families.catalogue import (
    TypeIIExponentiatedHalfLogisticToppLeoneWeibullGeometric as TypeIIExponentiatedHalfLogisticToppLeoneWeibullGeometric,
)
from ._families.catalogue import (
    TypeIIExponentiatedHalfLogisticToppLeoneWeibullLogarithmic as TypeIIExponentiatedHalfLogisticToppLeoneWeibullLogarithmic,
)
from ._families.catalogue import (
    TypeIIExponentiatedHalfLogisticToppLeoneWeibullPoisson as TypeIIExponentiatedHalfLogisticToppLeoneWeibullPoisson,
)
from ._families.catalogue import (
    TypeIIExponentiatedHalfLogisticWeibull as TypeIIExponentiatedHalfLogisticWeibull,
)
from ._families.catalogue import (
    TypeIIGeneralInverseExponentialBurrIII as TypeIIGeneralInverseExponentialBurrIII,
)
from ._families.catalogue import (
    TypeIIGeneralInverseExponentialLomax as TypeIIGeneralInverseExponentialLomax,
)
from ._families.catalogue import TypeIIToppLeoneHalfLogistic as TypeIIToppLeoneHalfLogistic
from ._families.catalogue import UnitExponentiatedHalfLogistic as UnitExponentiatedHalfLogistic
from ._families.catalogue import UnitGompertz as UnitGompertz
from ._families.catalogue import UnitWeibull as UnitWeibull
from ._families.catalogue import Weibull as Weibull
from ._families.define import define_baseline as define_baseline
from ._families.define import define_generator as define_generator
from ._families.family import Family as Family
from ._families.frozen.law import FrozenLaw as FrozenLaw
from ._families.frozen.replacement import Replacement as Replacement
from ._families.registry import Generator as Generator
from ._families.registry import competing as competing
from ._families.registry import families as families
from ._families.registry import family as family
from ._families.registry import mixture as mixture
from ._inference.bounds.bootstrap import Bootstrap as Bootstrap
from ._inference.bounds.profile import Profile as Profile
from ._inference.bounds.region import Region as Region
from ._inference.choice.fit_average import FitAverage as FitAverage
from ._inference.choice.model_average import ModelAverage as ModelAverage
from ._inference.comparison.result import Comparison as Comparison
from ._inference.point.estimate import Optimum as Optimum
from ._inference.posterior.result import Posterior as Posterior
from ._inference.posterior.user.from_pymc import from_pymc as from_pymc
from ._inference.results.fit import Fit as Fit
from ._inference.results.likelihood_ratio import LikelihoodRatio as LikelihoodRatio
from ._inference.results.likelihood_ratio import likelihood_ratio_test as likelihood_ratio_test
from ._laws.parameters import Parameter as Parameter
from ._predict.answers.demonstration import DemonstrationTest as DemonstrationTest
from ._predict.answers.demonstration import demonstration_test as demonstration_test
from ._predict.answers.stress_strength import stress_strength as stress_strength
from ._predict.checks.check import PredictiveCheck as PredictiveCheck
from ._predict.loo import Loo as Loo
from ._pymc.op.censored import Censored as Censored
from ._pymc.op.observed_rows import set_lifetimes as set_lifetimes
from ._workflows.fit_groups import fit_groups as fit_groups
from ._workflows.study.result import Study as Study
from ._workflows.study.simulate import simulate as simulate

__version__: str
