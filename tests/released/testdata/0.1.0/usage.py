"""Every flag, subcommand and option of the release, each in a use that succeeds."""

# These run in order in one folder, which starts with the files of write_inputs in interface.py.
COMMANDS = [
    "pddlvm-train --version",
    "pddlvm-train -h",
    "pddlvm-train poisson.toml --check",
    "pddlvm-train poisson.toml --solve p.csv",
    "pddlvm-train poisson.toml --solve p.csv --output solved.csv",
    "pddlvm-train poisson.toml --solve p.csv --start pooled.pddlvm",
    "pddlvm-train poisson.toml --solve p.csv --start pooled.pddlvm --estimate",
    "pddlvm-train poisson.toml -o timed.pddlvm --seconds 1 --seed 2 --resume",
    "pddlvm-train poisson.toml -o counted.pddlvm --steps 10 --set train.width=4 --set train.depth=1",
    "pddlvm-train pooled.pddlvm --observations y.csv --noise 0.05 --sensors H.txt -o new.pddlvm --steps 5 --seed 1 --set train.width=4 --set train.depth=1",
    "pddlvm-query --version",
    "pddlvm-query -h",
    "pddlvm-query info pooled.pddlvm",
    "pddlvm-query info timed.pddlvm --json",
    "pddlvm-query info counted.pddlvm --json",
    "pddlvm-query forward pooled.pddlvm p.csv",
    "pddlvm-query forward pooled.pddlvm p.csv -o u.npy",
    "pddlvm-query forward pooled.pddlvm p.csv --output u.csv",
    "pddlvm-query forward pooled.pddlvm p.csv --entries 1,3 --interval 0.9",
    "pddlvm-query forward pooled.pddlvm p.csv --sensors H.txt --samples 2 --seed 1",
    "pddlvm-query forward pooled.pddlvm p.csv --derive twice=2*u_1",
    "pddlvm-query forward chebyshev.pddlvm p.csv --points x.txt",
    "pddlvm-query inverse pooled.pddlvm solved.csv --interval 0.9",
    "pddlvm-query inverse pooled.pddlvm solved.csv --samples 2 --seed 1",
    "pddlvm-query inverse pooled.pddlvm solved.csv --derive twice=2*kappa_0",
    "pddlvm-query infer pooled.pddlvm solved.csv --noise 0.05 --interval 0.9",
    "pddlvm-query infer pooled.pddlvm y.csv --noise 0.05 --sensors H.txt --samples 2 --seed 1",
    "pddlvm-query infer chebyshev.pddlvm y.csv --noise 0.05 --points x.txt --derive twice=2*kappa_0",
    "pddlvm-query infer new.pddlvm y.csv",
    "pddlvm-query derivatives pooled.pddlvm p.csv --entries 1,3",
    "pddlvm-query derivatives pooled.pddlvm p.csv --sensors H.txt",
    "pddlvm-query derivatives chebyshev.pddlvm p.csv --points x.txt",
    "pddlvm-query validate pooled.pddlvm solved.csv",
    "pddlvm-query validate pooled.pddlvm solved.csv --json",
    "pddlvm-query calibrate pooled.pddlvm solved.csv -o calibrated.pddlvm",
    "pddlvm-query report pooled.pddlvm -o alone.html",
    "pddlvm-query report pooled.pddlvm solved.csv -o solved.html",
]

# Options of training, for each problem file.
TRAIN = {
    "poisson.toml": [
        {"seed": 1, "steps": 10, "seconds": 1.5, "tolerance": 0.001, "threads": 1, "check": False},
        {"checkpoint": "state", "checkpoint_seconds": 0, "resume": True},
        {"device": "cpu", "plugin": "cpu.so"},
        {"device": "cuda", "cuda_plugin": "cuda.so"},
        {"device": "cuda:1"},
        {"device": "auto"},
        {"device": "xla"},
        {"basis": "grown", "basis_size": 4, "estimator": "pooled", "pool": 16, "eps": 0.01},
        {"basis": "chebyshev", "chebyshev_terms": 4, "estimator": "direct", "precondition": False, "scale": False},
        {"width": 4, "depth": 1, "covariance": "full", "optimizer": "soap", "batch": 4},
        {"covariance": "diagonal", "optimizer": "adam", "learning_rate": 0.001, "halvings": 2},
        {"calibration": "solves", "solves": 2},
        {"calibration": "none"},
        {"solved": "solved.csv"},
    ],
    "fin.toml": [
        {"points": 8, "sampling": "fresh", "beta": "dense", "eps": 0.01},
        {"sampling": "grid", "beta": "convolutional", "estimator": "direct"},
    ],
}

# Options of a model's methods. An empty path is the default one.
OPTIONS = {
    "infer": [{"seed": 1, "particles": 50}],
    "train_observer": [{"seed": 1, "steps": 5, "width": 4, "depth": 1, "plugin": ""}],
    "to_device": [{"device": "cpu", "plugin": "", "cuda_plugin": ""}, {"device": "auto"}, {"device": "xla"}],
}
