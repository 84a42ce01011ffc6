"""What the layers above may use of `skorbit.measure`, besides its public names."""

from ._properties import Regions
