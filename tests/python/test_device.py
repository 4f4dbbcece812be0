import ctypes.util
import os

import numpy as np
import pytest
from support import FIXTURE, SMALL, rod

import pddlvm


def test_queries_through_xla():
    model = pddlvm.load(FIXTURE)
    there = model.to_device(os.environ.get("PDDLVM_DEVICE", "xla"))
    p = np.random.default_rng(0).uniform(1, 1.5, (5, len(model.summary["parameters"])))
    assert np.allclose(there.forward(p).mean, model.forward(p).mean, atol=1e-5)
    assert np.allclose(model.view([2]).to_device("xla").forward(p).std, model.forward(p).std[:, 2:3], rtol=1e-3)
    with pytest.raises(pddlvm.Error, match='"cuda"'):
        model.to_device("Cuda0")


@pytest.mark.skipif(ctypes.util.find_library("cuda"), reason="this machine has NVIDIA's driver")
@pytest.mark.filterwarnings("ignore::pddlvm.TrainingWarning")
def test_cuda_never_falls_back_in_silence():
    for device in ("cuda", "cuda:1"):
        with pytest.raises(pddlvm.Error, match="CUDA plugin"):
            rod().train(device=device)
        with pytest.raises(pddlvm.Error, match="CUDA plugin"):
            pddlvm.load(FIXTURE).to_device(device)
    assert rod().train(device="auto", steps=10, **SMALL).summary["options"]["device"] == "cpu"
