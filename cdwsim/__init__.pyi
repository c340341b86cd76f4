from . import sandpile as sandpile
from . import theory as theory
from .analysis.collapse import fit_collapse as fit_collapse
from .config.bundle import SNAKEFILE as SNAKEFILE
from .errors import CdwsimError as CdwsimError
from .errors import InputError as InputError
from .errors import RunError as RunError
from .errors import StoreError as StoreError
from .figures.plotting.plot import plot as plot
from .pipeline.notebook import clean as clean
from .pipeline.notebook import run as run
from .samples.driving.distances import state_at as state_at
from .samples.driving.forces import drive as drive
from .samples.evolution import evolve as evolve
from .samples.hysteresis import state_graph as state_graph
from .samples.realizations import phases as phases
from .samples.regions import regions as regions
from .samples.states import avalanche as avalanche
from .samples.states import configuration as configuration
from .samples.states import threshold_state as threshold_state
from .samples.states import wave as wave
from .samples.steady import pull as pull
from .samples.steady import slide as slide
from .store.load import load as load
from .sweeps.jackknife import jackknife as jackknife
from .sweeps.simulation import simulate as simulate

__version__: str
