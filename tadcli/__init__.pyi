from tadcli.api.answers import Answer as Answer
from tadcli.api.answers import Coefficients as Coefficients
from tadcli.api.answers import EnsembleMeans as EnsembleMeans
from tadcli.api.answers import Factors as Factors
from tadcli.api.answers import Fit as Fit
from tadcli.api.answers import FixedFields as FixedFields
from tadcli.api.answers import Measurements as Measurements
from tadcli.api.calling import IncompleteError as IncompleteError
from tadcli.api.factors import predict as predict
from tadcli.api.fields import evolve as evolve
from tadcli.api.fields import gaugefix as gaugefix
from tadcli.api.fields import measure as measure
from tadcli.api.fitting import fit as fit
from tadcli.api.series import feynman as feynman
from tadcli.api.series import oneloop as oneloop
from tadcli.api.series import twoloop as twoloop
from tadcli.errors import InputError as InputError
from tadcli.errors import TadcliError as TadcliError

__version__: str
from tadcli.api.factors import tune as tune
from tadcli.api.series import nspt as nspt
