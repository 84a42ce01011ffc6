import pytest
from sklearn.utils import estimator_checks

import skorbit
from skorbit import CoefficientThreshold, OrbitFilter, OrbitTransformer

# The checks feed rows of 1 to 10 values, most of which are no square images.
# Some set n_components to 1, which leaves one of an image's two triangles empty.
pytestmark = pytest.mark.filterwarnings(
    "ignore:Rows of .* are not square images",
    "ignore:n_components=1 leaves",
    "ignore:y holds no (images|maps)",
)

ESTIMATORS = [
    *(
        value()
        for value in vars(skorbit.estimators).values()
        if isinstance(value, type)
    ),
    OrbitTransformer("G2", family="E-", tile_size=2),
    CoefficientThreshold(keep=0.5, rule="soft"),
    CoefficientThreshold("auto"),
    skorbit.TransformDomainFilter(
        skorbit.EOrbitTransformer(norm="white", tile_size=2), CoefficientThreshold(0.1)
    ),
    OrbitFilter("sharpen", group="A2"),
]


@estimator_checks.parametrize_with_checks(ESTIMATORS)
def test_common_checks(estimator, check):
    check(estimator)


@pytest.mark.filterwarnings("ignore:X (has|does not have valid) feature names")
@pytest.mark.parametrize("estimator", ESTIMATORS, ids=repr)
@pytest.mark.parametrize(
    "check",
    [
        "check_dataframe_column_names_consistency",
        "check_get_feature_names_out_error",
        "check_transformer_get_feature_names_out",
        "check_transformer_get_feature_names_out_pandas",
        "check_set_output_transform",
        "check_set_output_transform_pandas",
        "check_set_output_transform_polars",
        "check_global_output_transform_pandas",
        "check_global_set_output_transform_polars",
    ],
)
def test_names_and_set_output(estimator, check):
    getattr(estimator_checks, check)(type(estimator).__name__, estimator)
