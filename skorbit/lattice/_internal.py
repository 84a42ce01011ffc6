"""What the layers above may use of `skorbit.lattice`, besides its public names."""

from ._footprints import (
    check_cval,
    check_footprint,
    check_mode,
    disc_runs,
    folded_runs,
    footprint_reach,
    footprint_runs,
    framed,
    read_footprints,
    runs_margins,
    warn_if_sheared,
    write_out,
)
from ._lattice import (
    BY_COLUMNS,
    LAYOUTS,
    ROW_HEIGHT,
    Lattice,
    by_slides,
    row_shift,
    to_axial,
    to_cell,
    unit_steps,
)
from ._neighbours import (
    DIAGONAL,
    NO_NEIGHBOUR,
    Neighbours,
    as_offsets,
    as_rows,
    cell_kinds,
    check_radius,
    distances_within,
    label_components,
    neighbours_within,
    over_neighbours,
    radius_reach,
    spread,
    steps_within,
    table_matrix,
)
from ._points._point_lattice import former_readings
from ._resample._cells import as_positions, nearest_samples
from ._resolve import (
    LatticeLike,
    check_grid_group,
    grid_step,
    picture_axes,
    resolve,
    sample_ndim,
    tiling_of,
)
from ._samples import Samples, Volume, lattice_of, namesake, read_labels, read_samples
from ._torus import Torus, TwistedTorus, laplacian_steps
from ._units import (
    CutCells,
    Spacing,
    cell_sides,
    check_spacing,
    cut_cells,
    heights,
    outline,
    warn_of_unequal_steps,
)
