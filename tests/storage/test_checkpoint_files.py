from concurrent.futures import ThreadPoolExecutor

import numpy as np

from tadcli.storage.checkpoints import Checkpoints
from tadcli.storage.fields import FieldInfo, open_field


def test_two_jobs_without_a_lock_leave_whole_checkpoints(tmp_path):
    def job(number):
        info = FieldInfo((2, 2, 2, 4), metadata={"job": number})
        for _ in range(15):
            Checkpoints(tmp_path).save(info, np.full((4, *info.timeslice_shape), number))

    with ThreadPoolExecutor(2) as pool:
        list(pool.map(job, (1, 2)))
    files = sorted(tmp_path.iterdir())
    assert [file.name for file in files] == ["checkpoint.h5", "checkpoint.previous.h5"]
    for field in map(open_field, files):
        assert all((field.timeslice(t) == field.info.metadata["job"]).all() for t in range(4))
