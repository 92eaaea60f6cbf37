import os
import pickle

import numpy as np
import pytest

from fraggraph.pipeline.records import Records, encode, new_archive
from fraggraph.spectra.inputs import read_path


def read_back(content, folder):
    with new_archive(folder / "records") as archive:
        archive.writestr("key", content)
    return Records([folder / "records"])["key"]


@pytest.mark.parametrize(
    "array",
    [np.array([0.1, np.nan, -0.0]), np.arange(6, dtype=np.int32).reshape(2, 3).T, np.zeros((0, 4)), np.float32(0.1)],
)
def test_arrays_keep_their_type_shape_and_every_bit(array, tmp_path):
    found = read_back(encode(array), tmp_path)
    assert (type(found), found.dtype, found.shape) == (type(array), array.dtype, array.shape)
    assert found.tobytes() == array.tobytes()


@pytest.mark.parametrize("function", [os.getcwd, read_path])
def test_a_record_from_elsewhere_calls_no_function(function, tmp_path):
    class Call:
        def __reduce__(self):
            return function, ()

    with pytest.raises(pickle.UnpicklingError, match="a record may not hold"):
        read_back(pickle.dumps(Call()), tmp_path)
