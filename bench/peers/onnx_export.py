"""Writes a model's forward query as an ONNX graph, with all that is constant folded into the weights.

That is the peer's best form. `Model.export` also widens the band outside the trained range and passes on a NaN, and
those operators would slow a small query down.
"""

import json
from pathlib import Path
from typing import Any

import numpy as np
import onnx
from onnx import helper, numpy_helper
from safetensors import safe_open


def export(model: Path, path: Path) -> None:
    with safe_open(model, "np") as file:
        header, names = json.loads(file.metadata()["model"]), file.keys()
        arrays = {name: file.get_tensor(name).astype(float) for name in names}
    nodes: list[Any] = []
    constants: list[Any] = []

    def op(kind: str, *inputs: Any, name: str = "", **attributes: Any) -> str:
        def named(value: Any) -> str:
            if not isinstance(value, str):
                constants.append(numpy_helper.from_array(np.asarray(value, np.float32), f"c{len(constants)}"))
                return f"c{len(constants) - 1}"
            return value

        name = name or f"n{len(nodes)}"
        nodes.append(helper.make_node(kind, [named(value) for value in inputs], [name], **attributes))
        return name

    if any(c["log"] for c in header["coordinates"]):
        raise SystemExit("the export does not know logarithmic coordinates")
    centre, scale = (np.array([c[key] for c in header["coordinates"]]) for key in ("centre", "scale"))
    layers = [arrays[f"alpha.layer.{i}"] for i in range(len(header["alpha"]["widths"]))]
    hidden = "p"
    for i, layer in enumerate(layers[:-1]):
        weights, bias, d = layer[:-1].copy(), layer[-1], len(centre)
        if i == 0 or header["alpha"].get("rereads"):
            weights[-d:] /= scale[:, None]
            bias = bias - centre @ weights[-d:]
            hidden = op("Concat", hidden, "p", axis=1) if i else hidden
        z = op("Gemm", hidden, weights, bias)
        hidden = op("Mul", z, op("Sigmoid", z))

    def output(columns: slice, shift: Any = 0) -> str:
        return op("Gemm", hidden, layers[-1][:-1, columns], layers[-1][-1, columns] - shift)

    basis, k = arrays["solution.basis"] * arrays["solution.scale"], len(arrays["solution.basis"])
    anchor = arrays.get("alpha.anchor", np.zeros((1, k)))[0]
    c = output(slice(k), anchor)
    if "alpha.anchor" in arrays:
        c = op("Mul", c, op("Exp", output(slice(k + 1, k + 2))))
    op("Gemm", c, basis, arrays["solution.origin"][0] + anchor @ basis, name="mean")

    low, high = header["alpha"]["log_variance"]
    outside = arrays["solution.scale"] ** 2 * arrays["error.outside"]
    profile = np.sqrt(((arrays["error.factor"] @ basis) ** 2).sum(axis=0) + outside) * np.exp(low / 2)
    size = op("Exp", op("Mul", op("Sigmoid", output(slice(k, k + 1))), (high - low) / 2))
    op("Mul", size, profile, name="std")

    def port(name: str, width: int) -> Any:
        return helper.make_tensor_value_info(name, onnx.TensorProto.FLOAT, ["cases", width])

    outputs = [port(name, header["dofs"]) for name in ("mean", "std")]
    graph = helper.make_graph(nodes, "forward", [port("p", len(centre))], outputs, constants)
    onnx.save(helper.make_model(graph, opset_imports=[helper.make_opsetid("", 20)], ir_version=10), path)
